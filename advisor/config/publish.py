"""The `publish` table."""

from advisor.config.section import Section


class PublishConfig(Section):
    """Results published over MQTT."""

    source: str  # an MQTT source, whose broker and credentials are used
