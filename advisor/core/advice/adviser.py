"""The speed advice for one objective."""

import math
from typing import NamedTuple

from advisor.config.filter import FilterConfig, Objective
from advisor.core.advice import bounds as limit
from advisor.core.advice.choice import Aim, choose
from advisor.core.advice.reasons import explain
from advisor.core.advice.steadiness import Steadiness
from advisor.core.estimation import belief as unknown
from advisor.core.estimation.findings import is_measured
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.reference import reference_thickness
from advisor.core.estimation.trough import Trough
from advisor.core.result import Advice, Bound, Limit
from models.cycle import Conditions
from models.errors import ModelError

_NEAR_ENOUGH = 0.04  # of the advised speed
_LEVEL_SECONDS = 900.0  # in which the advice would make good an error of level


class Situation(NamedTuple):
    """What the advice needs besides the forecast."""

    reference: Conditions | None = None
    trough: Trough | None = None
    wash_flow: float | None = None  # the last good one, which still limits while its tag is bad
    blowback_speed: float | None = None
    margin: float = limit.MARGIN


def advise(
    config: FilterConfig,
    forecast: Forecast,
    situation: Situation,
    steadiness: Steadiness | None = None,
    now: float = 0.0,
) -> Advice:
    """The advice. Without `steadiness` it lies exactly on its limit."""
    if forecast.angles.least_form == 0:
        return Advice("No advice: the level is too low for a whole element to form cake. Raise it.")
    holding = config.objective is Objective.HOLD_THICKNESS
    reference = situation.reference if holding else None
    knows_cake = config.slurry.cake_resistance is not None or is_measured(forecast)
    if reference is None and not knows_cake:
        return Advice(
            "No advice: there is no leaf test and no reference point. "
            "Mark the reference while the cake discharges well."
        )

    thinnest = (
        reference_thickness(forecast, reference) if reference else config.limits.min_thickness
    )
    n1 = limit.n1_speed(forecast, thinnest)
    aim, caveat = Aim(), ""
    if reference is not None:
        aim = Aim(n1, Limit.REFERENCE)
    elif holding:
        caveat = " No reference point is marked, so this holds the least thickness."
    elif config.objective is Objective.MATCH_FEED:
        aim = Aim(_speed_for_feed(config, forecast, situation.trough), Limit.FEED)

    bounds = _bounds(config, forecast, situation, reference is not None, knows_cake)
    choice = choose(bounds, aim)
    speed = steadiness.settle(choice, now) if steadiness else choice.speed
    advised = forecast.at_speed(speed)
    unmet = choice.unmet
    wettest = config.limits.max_moisture
    if wettest and (advised.moisture or 0) > wettest + 1e-3 and Limit.MOISTURE not in unmet:
        unmet += (Limit.MOISTURE,)
    present = forecast.conditions.speed
    is_near = abs(math.log(present / speed)) < _NEAR_ENOUGH
    at_speed = is_near and present < max(speed, choice.ceiling.speed) * (1 + _NEAR_ENOUGH / 2)
    return Advice(
        reason=explain(choice, forecast, advised, at_speed, unmet) + caveat,
        speed=speed,
        limiting=choice.limiting,
        n1_speed=n1,
        conflict=bool(unmet),
        at_speed=at_speed,
        expected_solids=advised.cake.dry_solids if knows_cake else None,
        expected_thickness=advised.cake.thickness if knows_cake else None,
        expected_moisture=advised.moisture,
        bounds=tuple(bounds),
    )


def _bounds(
    config: FilterConfig,
    forecast: Forecast,
    situation: Situation,
    has_reference: bool,
    knows_cake: bool,
) -> list[Bound]:
    limits, margin = config.limits, situation.margin
    bounds: list[Bound | None] = [
        Bound(Limit.MIN_SPEED, limits.slowest, is_upper=False),
        Bound(Limit.MAX_SPEED, limits.fastest, is_upper=True),
    ]
    if limits.min_dry_time:
        bounds.append(limit.dry_time_bound(forecast, limits.min_dry_time))
    if limits.max_moisture is not None:
        bounds.append(limit.moisture_bound(forecast, limits.max_moisture))
    if knows_cake:
        bounds += limit.thickness_bounds(forecast, limits, margin, has_reference)
        if situation.wash_flow is not None:
            bounds.append(limit.wash_flow_bound(forecast, situation.wash_flow, margin))
        if situation.blowback_speed is not None:
            bounds.append(Bound(Limit.BLOWBACK, situation.blowback_speed, is_upper=True))
    return [bound for bound in bounds if bound is not None]


def _speed_for_feed(config: FilterConfig, forecast: Forecast, trough: Trough | None) -> float:
    """The speed that takes the feed at the target level, and works off the level's error.

    Without a feed meter, the feed is what the model draws plus what the trough stores. The
    model's error is then on both sides, and cancels.
    """
    level, feed, area = forecast.conditions.level, forecast.cake.slurry_flow, 0.0
    if trough is not None and trough.level is not None and trough.draw is not None:
        level, feed, area = trough.level, trough.draw + trough.storage, trough.area
        if trough.feed is not None:
            feed = trough.feed * math.exp(-forecast.mean[unknown.FEED_GAIN])
    target = config.target_level or level
    conditions = forecast.conditions._replace(level=target)
    try:
        at_target = Forecast(forecast.baseline, forecast.belief, conditions, slurry=forecast.slurry)
    except ModelError:
        at_target = forecast
    wanted = feed + area * (level - target) / _LEVEL_SECONDS
    return limit.speed_for_throughput(at_target, wanted / at_target.cake.slurry_flow)[0]
