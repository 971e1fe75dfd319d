"""The `blowback` table of a filter."""

from advisor.config.section import Section


class BlowbackConfig(Section):
    """The air path, the cloth and the cake's adhesion."""
