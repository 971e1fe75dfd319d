"""What the daemon needs of a live source."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from advisor.config.signals import Signal
from advisor.config.tags import Tag
from advisor.core.readings import Reading
from advisor.core.source_health import SourceHealth


class Binding(NamedTuple):
    """One tag of one filter."""

    filter: str
    signal: Signal
    tag: Tag


# Called on the event loop with a reading, and the value as the source gave it.
Deliver = Callable[[Binding, Reading, object], None]


class Source(Protocol):
    """A connection that keeps itself up, and reports every tag as bad while it is down."""

    health: SourceHealth

    async def run(self) -> None:
        """Deliver readings until cancelled. Never returns, and never raises anything else."""
