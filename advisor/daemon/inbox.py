"""Readings on their way from the sources to one filter's next step."""

import heapq
from collections import defaultdict
from operator import attrgetter

from advisor.config.signals import REQUIRED, Signal
from advisor.core.readings import Reading

READINGS_PER_TAG = 32


class Inbox:
    """A bounded queue for each tag, so that a flood costs only that tag its older values."""

    def __init__(self) -> None:
        self.has_bad_news = False  # a required tag has gone bad since the last `take`
        self._queues: defaultdict[Signal, list[Reading]] = defaultdict(list)
        self._good: set[Signal] = set()

    def put(self, reading: Reading) -> bool:
        """Queue a reading. False if an older one had to make room."""
        signal = reading.signal
        if reading.value is not None:
            self._good.add(signal)
        elif signal in self._good:
            self._good.remove(signal)
            self.has_bad_news |= signal in REQUIRED
        queue = self._queues[signal]
        queue.append(reading)
        if len(queue) <= READINGS_PER_TAG:
            return True
        # A fault gives way only to another, so the step always learns that there was a gap.
        is_only_fault = queue[0].value is None and all(r.value is not None for r in queue[1:])
        del queue[1 if is_only_fault else 0]
        return False

    def take(self) -> list[Reading]:
        """Everything queued, oldest first, and each tag's readings in the order they came."""
        readings = list(heapq.merge(*self._queues.values(), key=attrgetter("time")))
        self._queues.clear()
        self.has_bad_news = False
        return readings

    def forget(self, signal: Signal) -> None:
        """Drop the readings of a tag whose meaning has changed."""
        self._queues.pop(signal, None)
