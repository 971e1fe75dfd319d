"""The advisor's own read-only OPC UA server."""

from advisor.outputs.opcua.server import OpcuaServer

__all__ = ["OpcuaServer"]
