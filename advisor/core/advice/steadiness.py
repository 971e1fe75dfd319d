"""Holding the advice still until a change is worth an operator's trouble."""

import math

from advisor.core.advice.choice import Choice
from advisor.core.result import Bound, Limit

# How far inside a bound new advice is set, so that the bound can wander without a change.
_CLEARANCE = 0.055
_EXACT_CLEARANCE = {Limit.MIN_SPEED: 0.0, Limit.MAX_SPEED: 0.0, Limit.DRY_TIME: 0.015}
# The least change that is worth making, and how long the case for it must last.
_WORTHWHILE = {Limit.REFERENCE: 0.035, Limit.FEED: 0.04}
_WORTHWHILE_GAIN = 0.06
_PATIENCE_SECONDS = 180.0
_URGENT = 3.0  # times the worthwhile change, which needs no patience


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


class Steadiness:
    """The advice in force. It yields at once to a limit, and slowly to a gain."""

    def __init__(self) -> None:
        self.speed: float | None = None
        self._tempted_since: float | None = None

    def settle(self, choice: Choice, now: float) -> float:
        """The speed to advise."""
        destination, held = _destination(choice), self.speed
        if held is not None and choice.floor.speed <= held <= choice.ceiling.speed:
            worthwhile = _WORTHWHILE.get(choice.limiting, _WORTHWHILE_GAIN)
            change = abs(math.log(destination / held))
            if change < worthwhile:
                self._tempted_since = None
                return held
            if self._tempted_since is None:
                self._tempted_since = now
            if change < _URGENT * worthwhile and now - self._tempted_since < _PATIENCE_SECONDS:
                return held
        self.speed, self._tempted_since = destination, None
        return destination
