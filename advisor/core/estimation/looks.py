"""Operators' looks at the discharge: acting on them, and learning from them though some are wrong.

A poor look slows the advice at once. How far it moves the edge depends on how likely it was.
"""

import math

from advisor.core.estimation import discharge
from advisor.core.estimation.discharge import Likelihood, Margin, normal_below
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.tuning import EDGE, LOOKS
from advisor.core.result import Look


def output_when_seen(look: Look | None) -> float:
    """The output that a poor look stands for, as a share of that of a clean discharge."""
    return LOOKS.output_if_stuck if look is Look.STUCK else LOOKS.output_if_partly


def _likelihood(look: Look, missed: float, false_share: float) -> Likelihood:
    def chance(margin: float) -> float:
        poor = normal_below(-margin / EDGE.look_sd)
        seen, false = poor * (1 - missed), (1 - poor) * false_share
        if look is Look.CLEAN:
            return 1 - seen - false
        # People differ on where "partly" ends, so neither word is ever ruled out.
        stuck = 0.05 + 0.75 * normal_below((EDGE.stuck_below - margin) / EDGE.stuck_sd)
        if look is Look.STUCK:
            return seen * stuck + false * LOOKS.stuck_among_false
        return seen * (1 - stuck) + false * (1 - LOOKS.stuck_among_false)

    return chance


class Looks:
    """What has been seen of one filter's discharge."""

    def __init__(self) -> None:
        self.last: Look | None = None
        self.last_at = -math.inf
        self.poor = 0.0  # poor looks, each by the chance that it was true
        self.clean_run = 0  # clean looks near the advised cake since the last poor one
        self.hold: tuple[float, float] | None = None  # the top speed after a poor look, and until
        self._counted: Look | None = None
        self._counted_at = -math.inf
        # The time and margin of a poor look that was probably false, until as thin a cake falls.
        self.doubted: tuple[float, float] | None = None
        self._opposed_at: float | None = None

    def since(self, time: float) -> Look | None:
        """The last look, if it came after a time."""
        return self.last if self.last_at >= time else None

    def is_news(self, look: Look, time: float) -> bool:
        """Whether a look adds to the last one that counted."""
        spacing = LOOKS.spacing if look is self._counted else LOOKS.min_spacing
        return abs(time - self._counted_at) >= spacing

    def note(self, look: Look, time: float, speed: float) -> None:
        """Act on a look at a filter that ran at this speed."""
        if time < self.last_at:
            return
        if look is Look.CLEAN:
            self.hold = None
        elif look is not self.last or self.is_news(look, time):
            share = LOOKS.after_stuck if look is Look.STUCK else LOOKS.after_partly
            self.hold = share * speed, time + LOOKS.hold
        self.last, self.last_at = look, time

    def learn(
        self, look: Look, time: float, forecast: Forecast, thinnest: float, hidden: float | None
    ) -> None:
        """Learn from a look at a cake whose thinnest point is estimated at `thinnest`.

        `hidden` is as in `LostFlow`, and None if the filter has no flow meter of its own.
        """
        if hidden is not None:
            # The meter has read low for any cake that stayed on, and the estimate with it.
            seen = 1.0 if look is Look.CLEAN else output_when_seen(look)
            thinnest *= max(math.exp(hidden), seen**-LOOKS.credited_loss)
        false = LOOKS.false_unmetered if hidden is None else LOOKS.false
        margin = discharge.margin_of(forecast, thinnest)
        jump_chance = self._jump_chance(look, time)
        after = discharge.posterior(margin, _likelihood(look, LOOKS.missed, false), jump_chance)
        discharge.take_in(forecast, margin, after)
        self._counted, self._counted_at = look, time
        if look is not Look.CLEAN:
            self.doubted = (time, margin.mean) if after.clean > 0.5 else None
            self._count_poor(forecast, thinnest, 1 - after.clean)
            return
        if margin.mean < self._doubted_margin(time) + EDGE.look_sd:
            self.doubted = None
        _earn_step(forecast, thinnest)
        if margin.mean < margin.safe + EDGE.step:
            self.clean_run += 1
            self._keep_probing(forecast)
            _retest(forecast.renewed(), margin)

    def _doubted_margin(self, time: float) -> float:
        """The margin at a doubted look shortly before this time, or else minus infinity."""
        when, margin = self.doubted or (time, -math.inf)
        return margin if 0 <= time - when < LOOKS.silence else -math.inf

    def _jump_chance(self, look: Look, time: float) -> float:
        """A Gaussian cannot remember that a doubted look may have shown a jump, so this does."""
        if look is not Look.CLEAN and self._doubted_margin(time) > -math.inf:
            return LOOKS.jump_after_doubted
        return min(abs(time - self._counted_at), LOOKS.silence) / EDGE.time_between_jumps

    def _count_poor(self, forecast: Forecast, thinnest: float, true: float) -> None:
        """`true` is the chance that the report was. One that answers a retest begins to end it."""
        to_try = discharge.thinnest_to_try(forecast)
        if self.poor and self.clean_run >= LOOKS.confirmed_after and thinnest > to_try:
            share = LOOKS.confirmed_share * true
            discharge.allow_trying(forecast, to_try * (thinnest / to_try) ** share)
        self.poor, self.clean_run = self.poor + true, 0

    def _keep_probing(self, forecast: Forecast) -> None:
        """Clean looks bound the edge from above only, and a Gaussian would soon be sure of it."""
        wait = min(LOOKS.probe_after * max(1, self.poor) ** 3, LOOKS.probe_at_latest)
        if (beyond := self.clean_run - wait) > 0:
            discharge.lower_edge(forecast, min(LOOKS.probe_step * beyond, LOOKS.max_probe_step))

    def learn_from_silence(self, now: float, forecast: Forecast) -> None:
        """Where nobody reports, a thin cake that the operators keep running probably falls off."""
        thinnest = forecast.cake.thinnest
        if now - self.last_at < LOOKS.silence:
            self._opposed_at = None
            return
        margin = discharge.margin_of(forecast, thinnest)
        untried = math.log(discharge.thinnest_to_try(forecast) / thinnest)
        if (
            self._opposed_at is None
            or max(untried, margin.safe - margin.mean) < LOOKS.unopposed_margin
        ):
            self._opposed_at = now
        elif now - self._opposed_at >= LOOKS.unopposed:
            self._opposed_at = now
            _earn_step(forecast, thinnest * math.exp(EDGE.step))
            likelihood = _likelihood(Look.CLEAN, LOOKS.unopposed_missed, 0.0)
            discharge.take_in(forecast, margin, discharge.posterior(margin, likelihood))


def _earn_step(forecast: Forecast, seen_to_fall: float) -> None:
    to_try = seen_to_fall * math.exp(-EDGE.step)
    if to_try < discharge.thinnest_to_try(forecast):
        discharge.allow_trying(forecast, to_try)


def _retest(forecast: Forecast, margin: Margin) -> None:
    """A cake far thinner than the advised one was seen to fall, so poor looks since may be false.

    The edge goes back towards that cake, until more poor looks confirm that it has really moved.
    """
    seen_to_fall = discharge.thinnest_to_try(forecast) * math.exp(EDGE.step)
    advised = discharge.edge_thickness(forecast) * math.exp(margin.safe)
    passing_sd = math.sqrt(max(0.0, margin.sd**2 - margin.lasting))
    gap = math.log(advised / seen_to_fall) - LOOKS.retest_above - LOOKS.retest_z * passing_sd
    if gap > 0:
        discharge.lower_edge(forecast, LOOKS.retest_share * gap)
