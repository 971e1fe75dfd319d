"""Tags from an OPC UA server. Nothing here ever writes to it."""

from advisor.sources.opcua.source import OpcuaSource

__all__ = ["OpcuaSource"]
