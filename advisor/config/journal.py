"""The `journal` table."""

from collections.abc import Iterator

from advisor.config.fields import Duration
from advisor.config.section import Problem, Section, rule

DAY = 86_400


class JournalConfig(Section):
    """What the journal keeps, and for how long."""

    retention: Duration = 90.0 * DAY

    @rule
    def _retention_is_sensible(self) -> Iterator[Problem]:
        if not DAY <= self.retention <= 3660 * DAY:
            yield Problem("retention", 'must be from a day to ten years; write it like "90 days"')
