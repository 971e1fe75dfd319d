"""The `journal` table."""

from advisor.config.section import Section


class JournalConfig(Section):
    """What the journal keeps, and for how long."""
