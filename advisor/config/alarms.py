"""The `alarms` table of a filter."""

from advisor.config.section import Section


class AlarmsConfig(Section):
    """Alarm thresholds that the limits do not already give."""
