"""The routes that other systems may rely on. They change nothing, and answer to any host name."""

import asyncio
from datetime import UTC, datetime

from aiohttp import web

from advisor.core.outputs import Value, published
from advisor.core.station import Station
from advisor.outputs import metrics
from advisor.outputs.board import STALLED, Board
from advisor.outputs.web.guards import json_reply
from advisor.outputs.web.present import find_station, present_result


class PublicApi:
    """Results as JSON, the metrics and the two probes."""

    def __init__(self, board: Board) -> None:
        self._board = board

    def routes(self) -> list[web.RouteDef]:
        """All of the public interface."""
        return [
            web.get("/api/filters", self._filters),
            web.get("/api/filters/{name}", self._filter),
            web.get("/metrics", self._metrics),
            web.get("/healthz", self._healthz),
            web.get("/readyz", self._readyz),
        ]

    def _outputs(self, station: Station) -> dict[str, Value]:
        wall = self._board.calculated_wall.get(station.name)
        time = wall and datetime.fromtimestamp(wall, UTC).isoformat(timespec="milliseconds")
        result = present_result(self._board, station)
        return {"filter": station.name, "time": time, **published(result)}

    async def _filters(self, _: web.Request) -> web.Response:
        return json_reply({name: self._outputs(s) for name, s in self._board.stations.items()})

    async def _filter(self, request: web.Request) -> web.Response:
        return json_reply(self._outputs(find_station(self._board, request.match_info["name"])))

    async def _metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        body = bytearray()
        for piece in metrics.render(self._board):
            body += piece
            await asyncio.sleep(0)  # a large scrape must not hold up a step's results
        return web.Response(body=body, headers=headers)

    async def _healthz(self, _: web.Request) -> web.Response:
        return _probe(None if self._board.alive else STALLED)

    async def _readyz(self, _: web.Request) -> web.Response:
        return _probe(self._board.why_not_ready)


def _probe(problem: str | None) -> web.Response:
    return web.Response(status=503 if problem else 200, text=f"{problem or 'ok'}\n")
