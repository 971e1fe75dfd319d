"""The `opcua_server` table."""

from advisor.config.fields import Address, Listen
from advisor.config.section import Section


class OpcuaServerConfig(Section):
    """The advisor's own OPC UA server."""

    listen: Listen = Address("127.0.0.1", 4841)
