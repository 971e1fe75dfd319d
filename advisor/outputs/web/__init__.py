"""One HTTP port for the operator's page, the JSON API, the metrics and the probes."""

from advisor.outputs.web.server import WebServer

__all__ = ["WebServer"]
