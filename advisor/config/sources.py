"""The `sources` tables."""

from typing import Annotated

from pydantic import Tag as Kind

from advisor.config.mqtt_source import MqttSourceConfig
from advisor.config.opcua_source import OpcuaSourceConfig
from advisor.config.section import BY_KIND

SourceConfig = Annotated[
    Annotated[OpcuaSourceConfig, Kind("opcua")] | Annotated[MqttSourceConfig, Kind("mqtt")], BY_KIND
]
