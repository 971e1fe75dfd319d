"""Sources in, one step for every filter, outputs out."""

from advisor.clock import Clock
from advisor.config.plant import PlantConfig
from advisor.outputs.board import Board
from advisor.outputs.web.simulation import Simulation


class Daemon:
    """An async context manager: the advisor runs for as long as its `async with` lasts."""

    http_url: str  # these two are known once entered
    opcua_url: str

    def __init__(
        self, plant: PlantConfig, clock: Clock | None = None, simulation: Simulation | None = None
    ) -> None:
        self.board = Board(plant, clock or Clock())

    async def __aenter__(self) -> "Daemon":
        raise NotImplementedError

    async def __aexit__(self, *_: object) -> None:
        raise NotImplementedError
