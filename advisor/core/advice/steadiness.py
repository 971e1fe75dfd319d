"""Holding the advice still until a change is worth an operator's trouble."""

import math

from advisor.core.advice.choice import Choice
from advisor.core.result import Bound, Limit

# How far inside a bound new advice is set, so that the bound can wander without a change.
_CLEARANCE = 0.05
_EXACT_CLEARANCE = {Limit.MIN_SPEED: 0.0, Limit.MAX_SPEED: 0.0, Limit.DRY_TIME: 0.015}
# The least change that is worth making, and how long the case for it must last.
_WORTHWHILE = {Limit.REFERENCE: 0.035, Limit.FEED: 0.04}
_WORTHWHILE_GAIN = 0.06
_PATIENCE_SECONDS = 150.0
_TREMOR = 0.02
_URGENT = 2.5  # times the worthwhile change, which needs no patience


def _inside(bound: Bound) -> float:
    clearance = _EXACT_CLEARANCE.get(bound.limit, _CLEARANCE)
    return bound.speed * math.exp(-clearance if bound.is_upper else clearance)


def _settable(speed: float) -> float:
    """The nearest speed with the two or three figures that an operator would set, in rpm."""
    rpm = speed * 60
    return round(rpm, -math.floor(math.log10(rpm) - 1.5)) / 60


def _destination(choice: Choice) -> float:
    floor, ceiling = choice.floor.speed, choice.ceiling.speed
    speed = choice.speed
    if speed in (floor, ceiling):
        low, high = _inside(choice.floor), _inside(choice.ceiling)
        speed = min(max(speed, low), high) if low <= high else math.sqrt(floor * ceiling)
        speed = choice.speed if choice.limiting is Limit.MIN_SPEED else speed
    return min(max(_settable(speed), floor), ceiling)


def _strain(held: float, choice: Choice, destination: float) -> float:
    """The case for a change: 1 once it is worth making, and infinite if it cannot wait."""
    for bound in (choice.floor, choice.ceiling):
        overstep = math.log(held / bound.speed) * (1 if bound.is_upper else -1)
        if overstep > 0:
            # Noise on the level and vacuum makes a bound tremble within its own margin.
            trembles = bound.limit not in _EXACT_CLEARANCE and overstep < _TREMOR
            return 1.0 if trembles else math.inf
    worthwhile = _WORTHWHILE.get(choice.limiting, _WORTHWHILE_GAIN)
    return abs(math.log(destination / held)) / worthwhile


class Steadiness:
    """The advice in force. It yields at once to a limit, and slowly to a gain."""

    def __init__(self) -> None:
        self._speed: float | None = None
        self._strained_since: float | None = None

    def settle(self, choice: Choice, now: float) -> float:
        """The speed to advise."""
        destination = _destination(choice)
        if self._speed is not None:
            strain = _strain(self._speed, choice, destination)
            if strain < 1:
                self._strained_since = None
                return self._speed
            if self._strained_since is None:
                self._strained_since = now
            if strain < _URGENT and now - self._strained_since < _PATIENCE_SECONDS:
                return self._speed
        self._speed, self._strained_since = destination, None
        return destination
