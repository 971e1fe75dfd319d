"""What a source hands to the calculation."""

import math
from typing import NamedTuple

from advisor.config.signals import Signal
from advisor.config.tags import Scale


class Reading(NamedTuple):
    """A signal's value from `time` until its next reading.

    Sources report changes only, so a value never goes stale by itself. A source that loses a
    tag says so with a reading that has a fault and no value.
    """

    signal: Signal
    value: float | None  # SI
    time: float  # on the same steady clock as the step
    fault: str | None = None  # completes "The vacuum tag is bad: ..."

    @classmethod
    def bad(cls, signal: Signal, time: float, fault: str) -> "Reading":
        """The news that a signal is not known, and why."""
        return cls(signal, None, time, fault)

    @classmethod
    def scaled(cls, signal: Signal, scale: Scale, raw: float, time: float) -> "Reading":
        """A tag's own number, in SI."""
        if not math.isfinite(raw):
            return cls.bad(signal, time, "it is not a finite number")
        if not scale.lowest < raw < scale.highest:
            return cls.bad(signal, time, "it is beyond its span, as a failed transmitter is")
        return cls(signal, scale.convert(raw), time)
