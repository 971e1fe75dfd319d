"""The `sources` tables."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Tag as Kind

from advisor.config.section import BY_KIND, Problem, Section
from advisor.config.tags import Tag


class OpcuaSourceConfig(Section):
    """An OPC UA server to subscribe to."""

    kind: Literal["opcua"]
    url: str
    security: str = "none"

    def problems_with(self, tag: Tag) -> Iterator[Problem]:
        """What is wrong with a tag's address on this source."""
        if tag.node is None:
            yield Problem("node", 'is missing; add one, like "nsu=urn:plant;s=F1.Speed"')


class MqttSourceConfig(Section):
    """An MQTT broker to subscribe to."""

    kind: Literal["mqtt"]
    url: str

    def problems_with(self, tag: Tag) -> Iterator[Problem]:
        """What is wrong with a tag's address on this source."""
        if tag.topic is None:
            yield Problem("topic", 'is missing; add one, like "plant/F1/moisture"')


SourceConfig = Annotated[
    Annotated[OpcuaSourceConfig, Kind("opcua")] | Annotated[MqttSourceConfig, Kind("mqtt")], BY_KIND
]
