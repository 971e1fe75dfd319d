"""What happens to a filter from outside: slow wander in its feed and services, and jumps."""

import math
import random
from typing import NamedTuple

_HOUR = 3600.0
_KNOT_SPACING = 600.0
_MEAN_TIME_BETWEEN_JUMPS = 36 * _HOUR
_JUMP = 0.15  # standard deviation of a jump in the logarithm of cake resistance


class Surroundings(NamedTuple):
    """Departures from the usual, each as a logarithm unless it has a unit."""

    cake_resistance: float = 0.0
    feed_solids: float = 0.0
    feed_flow: float = 0.0
    vacuum: float = 0.0
    wash_flow: float = 0.0
    level_m: float = 0.0
    temperature_k: float = 0.0


_SPREAD = Surroundings(0.10, 0.025, 0.03, 0.015, 0.015, 0.008, 1.5)
_MEMORY_HOURS = Surroundings(18, 6, 4, 3, 6, 1, 12)


class Drift:
    """A random path that depends on the seed and the time alone.

    Two runs with one seed therefore meet the same slurry, whatever their step and however
    they are driven. Each departure is an Ornstein-Uhlenbeck process, joined up between knots.
    """

    def __init__(self, chance: random.Random) -> None:
        self._chance = chance
        self._knot_time = 0.0
        self._knot = Surroundings()
        self._next_knot = self._after(self._knot)

    def at(self, time: float) -> Surroundings:
        """The departures at a time, which may not be before the last one asked for."""
        while time > self._knot_time + _KNOT_SPACING:
            self._knot_time += _KNOT_SPACING
            self._knot, self._next_knot = self._next_knot, self._after(self._next_knot)
        share = (time - self._knot_time) / _KNOT_SPACING
        ends = zip(self._knot, self._next_knot, strict=True)
        return Surroundings(*[start + share * (end - start) for start, end in ends])

    def _after(self, knot: Surroundings) -> Surroundings:
        values = []
        for value, spread, hours in zip(knot, _SPREAD, _MEMORY_HOURS, strict=True):
            kept = math.exp(-_KNOT_SPACING / (hours * _HOUR))
            values.append(kept * value + self._chance.gauss(0, spread * math.sqrt(1 - kept**2)))
        if self._chance.random() < _KNOT_SPACING / _MEAN_TIME_BETWEEN_JUMPS:
            values[0] += self._chance.gauss(0, _JUMP)
        return Surroundings(*values)
