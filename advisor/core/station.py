"""One filter as the daemon keeps it: its calculation and its latest result."""

from collections.abc import Iterable, Mapping

from advisor.config.filter import FilterConfig
from advisor.core.readings import Reading
from advisor.core.result import Result
from advisor.core.source_health import SourceHealth
from advisor.core.step import FilterAdvisor


class Station:
    """A filter's advisor, with the alarms and totals that follow from its results."""

    def __init__(self, name: str, config: FilterConfig) -> None:
        self.name = name
        self.config = config
        self.advisor = FilterAdvisor(config)
        self.result: Result | None = None
        self.heartbeat = 0  # finished calculations

    def step(
        self, readings: Iterable[Reading], now: float, sources: Mapping[str, SourceHealth]
    ) -> Result:
        """Advance by one step."""
        self.result = self.advisor.step(readings, now)
        self.heartbeat += 1
        return self.result
