"""Learning the discharge edge: the thinnest cake that still falls off the cloth.

The edge is an unknown of the Kalman filter, on the same scale as the estimated cake. What
decides the discharge is their difference, the margin, in which a meter's gain and the cake's
density cancel. A look tells only on which side of zero the margin lies, and may be mistaken, so
it is taken in by matching the moments of the exact posterior (assumed-density filtering). That
posterior allows for a jump of the edge, so one unlikely look moves it little and a second much.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.kalman import Gradient
from advisor.core.estimation.tuning import EDGE

Likelihood = Callable[[float], float]  # of what was seen, given the margin

_NODES = [step / 16 for step in range(-88, 89)]  # standard deviations
_WEIGHTS = [math.exp(-(node**2) / 2) / 16 / math.sqrt(math.tau) for node in _NODES]


def normal_below(z: float) -> float:
    """The standard normal distribution function."""
    return math.erfc(-z / math.sqrt(2)) / 2


class Margin(NamedTuple):
    """The logarithm of the thinnest cake over the edge."""

    mean: float
    sd: float
    lasting: float  # the part of its variance that stays until looks remove it
    gradient: Gradient

    @property
    def clean_chance(self) -> float:
        """The chance that the cake falls off cleanly."""
        return normal_below(self.mean / math.hypot(self.sd, EDGE.look_sd))

    @property
    def is_clear(self) -> bool:
        """Whether all of the cake surely falls off."""
        return self.mean > EDGE.clear_z * math.hypot(self.sd, EDGE.look_sd)

    @property
    def safe(self) -> float:
        """The margin to advise. It is bolder while looks have much to teach."""
        sd = math.hypot(self.sd, EDGE.look_sd, EDGE.wander)
        bold = EDGE.z * sd - EDGE.boldness * max(0.0, self.lasting)
        return max(EDGE.min_z * sd, min(bold, EDGE.costly_margin))

    @property
    def discharged(self) -> float:
        """The likeliest output, as a share of that of a filter whose cake all falls off."""
        return 1 - EDGE.stuck_loss * max(0.0, min(1.0, -self.mean / (EDGE.loss_width + self.sd)))


def edge_thickness(forecast: Forecast) -> float:
    """The edge [m]. A blinded cloth holds its cake harder."""
    mean = forecast.mean
    blinded = EDGE.per_cloth * max(0.0, mean[unknown.CLOTH])
    return forecast.baseline.anchors.edge * math.exp(mean[unknown.EDGE] + blinded)


def thinnest_to_try(forecast: Forecast) -> float:
    """The thinnest cake that clean looks have earned [m]."""
    return forecast.baseline.anchors.edge * math.exp(forecast.mean[unknown.THINNEST_TO_TRY])


def margin_of(forecast: Forecast, thinnest: float) -> Margin:
    """The margin when this filter is run to make a cake that thin."""
    gradient = forecast.gradient_at(thinnest)
    gradient[unknown.EDGE] = -1.0
    variance, lasting = forecast.state.covariances(gradient, _usual(gradient))
    mean = math.log(thinnest / edge_thickness(forecast))
    return Margin(mean, math.sqrt(max(variance, 0.0)), lasting, gradient)


def _usual(gradient: Gradient) -> Gradient:
    """The slopes of the same quantity on a usual day. Blinding comes and goes, so it has none."""
    lasting = (item for item in gradient.items() if item[0] != unknown.CLOTH)
    return {unknown.USUAL.get(index, index): slope for index, slope in lasting}


def start_from(forecast: Forecast, filters: int) -> None:
    """Take it that the operators' own speed works, as it has for them on a usual day.

    `filters` start together, run by the same people, so they do not count as that many proofs.
    """
    state, margin = forecast.state, margin_of(forecast, forecast.cake.thinnest)
    # Some operators are far more careful than most, and few run a cake that sticks.
    surplus = max(0.0, margin.mean - EDGE.usual_margin)
    noise = filters * (EDGE.usual_margin_sd**2 + (surplus / 2) ** 2)
    residual = EDGE.usual_margin - margin.mean
    state.kalman.update(state.lift(_usual(margin.gradient)), residual, noise)


def allow_present_cake(forecast: Forecast) -> None:
    """Let the advice begin at the present speed: no faster, and no slower for a mere guess."""
    margin = margin_of(forecast, forecast.cake.thinnest)
    if (short := margin.safe + EDGE.look_sd - margin.mean) > 0:
        lower_edge(forecast, short)
    allow_trying(forecast, forecast.cake.thinnest)


def lower_edge(forecast: Forecast, by: float) -> None:
    """Move the estimate of the edge down, and leave its uncertainty as it is."""
    state = forecast.state
    state.kalman.move(state.lift(unknown.lasting(unknown.EDGE, -by)))


def allow_trying(forecast: Forecast, thinnest: float) -> None:
    """Let the advice go as far as a cake this thin."""
    log = math.log(thinnest / forecast.baseline.anchors.edge)
    forecast.state.assign(unknown.THINNEST_TO_TRY, log, forecast.gradient_at(thinnest))


class Posterior(NamedTuple):
    """What some evidence leaves of a margin."""

    mean: float
    variance: float
    jumped: float  # the chance that the edge has jumped
    clean: float  # the chance that the cake fell off


def posterior(margin: Margin, likelihood: Likelihood, jump_chance: float = 0.0) -> Posterior:
    """The moments of the exact posterior, if the edge may have jumped with this chance."""
    points = [
        (value, weight * chance * likelihood(value))
        for sd, chance in (
            (margin.sd, 1 - jump_chance),
            (math.hypot(margin.sd, EDGE.jump_sd), jump_chance),
        )
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        for value in [margin.mean + node * sd]
    ]
    total = sum(weight for _, weight in points)

    def mean_of(function: Callable[[float], float]) -> float:
        return sum(weight * function(value) for value, weight in points) / total

    mean = mean_of(float)
    return Posterior(
        mean,
        mean_of(lambda value: (value - mean) ** 2),
        sum(weight for _, weight in points[len(_NODES) :]) / total,
        mean_of(lambda value: normal_below(value / EDGE.look_sd)),
    )


def take_in(forecast: Forecast, margin: Margin, after: Posterior) -> None:
    """Bring the Kalman filter to a posterior of this margin."""
    state = forecast.state
    if after.jumped > 0:
        jump = unknown.lasting(unknown.EDGE, EDGE.jump_sd * math.sqrt(after.jumped))
        state.kalman.inflate([state.lift(jump)])
    moved = after.mean - margin.mean
    state.kalman.match_moments(state.lift(margin.gradient), moved, after.variance)
