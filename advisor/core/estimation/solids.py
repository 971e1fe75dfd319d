"""The feed's solids, which a density meter or a laboratory measures directly."""

import math

from advisor.config.signals import Signal
from advisor.core.estimation.belief import SOLIDS, Belief
from advisor.core.estimation.judgement import OUTLIER
from advisor.core.estimation.meters import Window
from models.slurry import Slurry, solids_from_density

SOLIDS_SIGNALS = (Signal.FEED_SOLIDS, Signal.FEED_DENSITY)
_LEAST_NOISE, _SAMPLE_NOISE = 0.005, 0.015


class SolidsMeter:
    """A `feed_solids` or `feed_density` tag."""

    def __init__(self, signal: Signal, sampled: bool, slurry: Slurry) -> None:
        self.signal, self.sampled, self._slurry = signal, sampled, slurry
        self.window = Window(_LEAST_NOISE)
        self._was_outlier = False

    def watch(self, value: float, now: float) -> None:
        """Note a continuous tag's present value."""
        if self.window.is_news(value, now):
            self.window.add(math.log(self._fraction(value)))

    def teach(self, belief: Belief) -> None:
        """Pass on what has been watched since the last time."""
        if (log := self.window.close()) is not None:
            self._teach(belief, math.exp(log), self.window.noise)

    def teach_sample(self, belief: Belief, value: float) -> None:
        """Pass on one occasional reading."""
        self._teach(belief, self._fraction(value), _SAMPLE_NOISE**2)

    def _fraction(self, value: float) -> float:
        if self.signal is Signal.FEED_SOLIDS:
            return value
        return solids_from_density(value, self._slurry.solid_density, self._slurry.liquid_density)

    def _teach(self, belief: Belief, fraction: float, noise: float) -> None:
        # The unknown is the log of solids per filtrate, which goes as x / (1 - w - x).
        configured, cake = self._slurry.solids, 1 - self._slurry.formed_moisture
        measured = math.log(fraction / configured * (cake - configured) / (cake - fraction))
        surprise, noise = measured - belief.mean[SOLIDS], noise * (cake / (cake - fraction)) ** 2
        if surprise**2 > OUTLIER**2 * (belief.spread(SOLIDS) ** 2 + noise):
            if not (self._was_outlier or self.sampled):
                self._was_outlier = True
                return
            belief.loosen(SOLIDS, surprise)
        self._was_outlier = False
        belief.learn({SOLIDS: 1.0}, surprise, noise)
