"""How old a message is, and how long it may stand, judged without trusting any wall clock.

Times are on the steady clock. `second` is the length of a real second on it: more than 1 only
beside a simulated plant that runs fast, where the network is no faster.
"""

from collections import deque
from statistics import median_low

LEAST_PATIENCE = 7.0  # with a step of 1 s, advice is withdrawn within 10 s
MOST_PATIENCE = 900.0
_JITTER = 1.5  # of delivery, and of timestamps that are cut to whole seconds
_GAPS_OF_PATIENCE = 1.5
_BURST = 0.5  # messages closer than this are one beat
_CONFIRMATION = 3.0  # for how long a new offset must hold
_DRIFT = 1e-3  # ten times that of a poor crystal


class Rhythm:
    """How often a publisher speaks, and so how long a silence means that it has stopped."""

    def __init__(self, second: float = 1.0) -> None:
        self._second = second
        self._gaps: deque[float] = deque(maxlen=5)
        self._last: float | None = None
        self.patience = LEAST_PATIENCE * second

    def beat(self, now: float) -> None:
        """Note a message."""
        if self._last is not None:
            if now - self._last < _BURST * self._second:
                return
            self._gaps.append(now - self._last)
            # The median, so that an outage does not teach patience with the next one.
            usual = min(_GAPS_OF_PATIENCE * median_low(self._gaps), MOST_PATIENCE)
            self.patience = max(usual, LEAST_PATIENCE * self._second)
        self._last = now

    def interrupt(self) -> None:
        """Note that messages are being missed, so that the next gap says nothing."""
        self._last = None


class PublisherClock:
    """The offset of a publisher's timestamps, learned from when its messages arrive.

    A clock that is hours off, or has just stepped, still keeps pace with ours. A backlog being
    replayed runs faster, and a stray old message has no followers. So a new offset is believed
    once it has held for a few seconds.
    """

    def __init__(self, second: float = 1.0) -> None:
        self._second = second
        self._known: tuple[float, float] | None = None  # an offset, and when it was seen
        self._candidate: tuple[float, float] | None = None
        self.newest: float | None = None  # the latest timestamp that was in order

    def hear(self, stamp: float, now: float, wall: float) -> None:
        """Learn from a live message."""
        offset, jitter = now - stamp, _JITTER * self._second
        if self._known is None and abs(wall - stamp) <= jitter:
            self._known = (offset, now)
        if self._known is not None and abs(offset - self._known[0]) <= jitter:
            known, since = self._known
            # The quickest delivery is the truest, once drift is allowed for.
            self._known, self._candidate = (min(offset, known + _DRIFT * (now - since)), now), None
            return
        if self._candidate is not None:
            candidate, since = self._candidate
            if abs(offset - candidate) <= max(jitter, 0.1 * (now - since)):
                if now - since >= _CONFIRMATION * self._second:
                    self._known, self._candidate, self.newest = (offset, now), None, None
                return
        self._candidate = (offset, now)

    def age(self, stamp: float, now: float, wall: float) -> float:
        """How long ago a timestamp was; by the wall clock until an offset has been learned."""
        return wall - stamp if self._known is None else now - stamp - self._known[0]
