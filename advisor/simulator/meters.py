"""Instruments: they lag, they are noisy, and they can die."""

import math
import random
from collections.abc import Mapping

from advisor.config.signals import Signal

# Time constants [s]; the other instruments are quick beside a revolution.
_LAGS = {
    Signal.CAKE_MOISTURE: 60.0,
    Signal.FILTRATE_FLOW: 25.0,  # the receiver
    Signal.CAKE_FLOW: 40.0,  # the belt
    Signal.FEED_FLOW: 10.0,
}
# Standard deviation of a reading, as a share of the value.
_NOISE = {
    Signal.SPEED: 0.002,
    Signal.TROUGH_LEVEL: 0.002,
    Signal.VACUUM: 0.004,
    Signal.CAKE_MOISTURE: 0.004,
    Signal.FILTRATE_FLOW: 0.015,
    Signal.CAKE_FLOW: 0.025,
    Signal.CAKE_THICKNESS: 0.04,
    Signal.FEED_SOLIDS: 0.008,
    Signal.FEED_DENSITY: 0.0003,
    Signal.FEED_FLOW: 0.012,
    Signal.TEMPERATURE: 0.0003,
    Signal.WASH_FLOW: 0.01,
    Signal.BLOW_PRESSURE: 0.005,
    Signal.RUNNING: 0.0,
}


class Meters:
    """An instrument on every signal. Without `chance` they have no noise."""

    def __init__(self, chance: random.Random | None) -> None:
        self._chance = chance
        self._shown: dict[Signal, float] = {}
        self.dead: set[Signal] = set()

    def follow(self, actual: Mapping[Signal, float], duration: float) -> None:
        """Respond to values that have held for a time."""
        before, self._shown = self._shown or actual, dict(actual)
        for signal, lag in _LAGS.items():
            self._shown[signal] += (before[signal] - actual[signal]) * math.exp(-duration / lag)

    def read(self, signal: Signal) -> float | None:
        """What an instrument shows, in SI, or None if it is dead."""
        if signal in self.dead:
            return None
        error = self._chance.gauss(0, _NOISE[signal]) if self._chance else 0.0
        return self._shown[signal] * (1 + error)
