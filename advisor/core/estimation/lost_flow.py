"""Flow that is lost just after the speed has risen: a flow meter's sign that the cake sticks.

The estimate takes such a loss for a thinner cake, and the advice slows until the flow is back.
Unless the edge is learned from it, the advice then returns to the same speed, again and again.
"""

import math
from collections import deque
from statistics import median_high
from typing import NamedTuple

from advisor.core.estimation import discharge
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.tuning import EDGE, LOST_FLOW


class _Update(NamedTuple):
    time: float
    speed: float
    learned: float  # the running total of what readings have added to log thickness
    thinnest: float  # its logarithm, without that total


class LostFlow:
    """Follows the last updates of one filter that has a flow meter of its own."""

    def __init__(self) -> None:
        self._updates: deque[_Update] = deque()
        self._learned = 0.0
        self._taught_at = -math.inf

    def follow(self, now: float, forecast: Forecast, learned: float) -> None:
        """Note what an update has added to log thickness, and learn from a loss once it is over."""
        speed, updates = forecast.conditions.speed, self._updates
        self._learned += learned
        while updates and now - updates[0].time > LOST_FLOW.window + LOST_FLOW.revolutions / speed:
            updates.popleft()
        thinnest = math.log(forecast.cake.thinnest) - self._learned
        updates.append(_Update(now, speed, self._learned, thinnest))
        if learned < -LOST_FLOW.still_falling or self._taught_at >= updates[0].time:
            return
        loss, thinnest = self._since_speed_rose()
        if LOST_FLOW.min_loss < loss < LOST_FLOW.max_loss:
            self._taught_at = now
            _learn(forecast, math.exp(thinnest), loss)

    def forget(self) -> None:
        """The estimate has moved for another reason, so earlier updates no longer compare."""
        self._updates.clear()

    @property
    def hidden(self) -> float:
        """By how much the estimate of log thickness may now be too low, as cake sticks."""
        return min(self._since_speed_rose()[0], LOST_FLOW.max_loss)

    def _since_speed_rose(self) -> tuple[float, float]:
        """The log thickness lost since then, and the log of the thinnest cake without that loss."""
        if not self._updates:
            return 0.0, 0.0
        thinnest = min(self._updates, key=lambda update: update.thinnest)
        slower = thinnest.speed * math.exp(-LOST_FLOW.min_rise)
        before = [u.learned for u in self._updates if u.time < thinnest.time and u.speed < slower]
        if not before:
            return 0.0, 0.0
        # The median, since a rise in the estimate is what usually brings a rise in speed.
        usual = median_high(before)
        return max(0.0, usual - self._learned), thinnest.thinnest + usual


def _learn(forecast: Forecast, thinnest: float, loss: float) -> None:
    def likelihood(margin: float) -> float:
        sticks = discharge.normal_below((-LOST_FLOW.depth * loss - margin) / EDGE.look_sd)
        return sticks + (1 - sticks) * LOST_FLOW.false

    margin = discharge.margin_of(forecast, thinnest)
    after = discharge.posterior(margin, likelihood, LOST_FLOW.jump_chance)
    discharge.take_in(forecast, margin, after)
