"""Ruler and laboratory readings that arrive some time after they were taken."""

import math
from array import array
from bisect import bisect_right

from advisor.config.signals import Signal
from advisor.core.estimation.belief import HOUR
from advisor.errors import InputError

BY_HAND = (Signal.CAKE_THICKNESS, Signal.CAKE_MOISTURE)
OLDEST_SECONDS = 12 * HOUR
_SPACING_SECONDS = 60.0


class Hindsight:
    """What was estimated in the last hours, to judge a late reading by.

    Logarithms are kept net of what hand readings have since corrected, so that two readings of
    the same error do not correct it twice.
    """

    def __init__(self) -> None:
        self._times = array("d")
        self._logs = {signal: array("d") for signal in BY_HAND}
        self._corrections = dict.fromkeys(BY_HAND, 0.0)

    def is_due(self, now: float) -> bool:
        """Whether it is time to `record` again."""
        return not self._times or now - self._times[-1] >= _SPACING_SECONDS

    def record(self, now: float, logs: dict[Signal, float]) -> None:
        """Keep the present estimates."""
        expired = bisect_right(self._times, now - OLDEST_SECONDS - 2 * _SPACING_SECONDS)
        for signal, series in self._logs.items():
            series.append(logs[signal] - self._corrections[signal])
            del series[:expired]
        self._times.append(now)
        del self._times[:expired]

    def correct(self, signal: Signal, change: float) -> None:
        """Note that a hand reading has moved an estimate."""
        self._corrections[signal] += change

    def estimate_at(self, signal: Signal, time: float, now: float) -> float:
        """The logarithm that was estimated at a past time."""
        if now - time > OLDEST_SECONDS:
            raise InputError("a reading more than 12 hours old says nothing about the present cake")
        if not self._times:
            raise InputError("the filter has not yet been seen running on good tags")
        index = max(0, bisect_right(self._times, time) - 1)
        nearest = min(self._times[index : index + 2], key=lambda known: abs(known - time))
        if not math.isclose(nearest, time, rel_tol=0, abs_tol=10 * _SPACING_SECONDS):
            raise InputError("the filter was not seen running on good tags at that time")
        return (
            self._logs[signal][index + (nearest != self._times[index])] + self._corrections[signal]
        )
