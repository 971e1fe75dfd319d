"""A board, a journal and a desk on a clock that the test moves."""

import asyncio
from contextlib import asynccontextmanager

from advisor.config.plant import PlantConfig
from advisor.config.section import validate
from advisor.config.signals import Signal
from advisor.core.readings import Reading
from advisor.core.source_health import SourceHealth
from advisor.core.station import Station
from advisor.outputs.board import Board
from advisor.outputs.desk import Desk
from advisor.outputs.journal import EventKind, Journal
from tests.clocks import START, HandClock
from tests.plants import DISC

ALWAYS = (0, 4e9)


class Rig:
    def __init__(self, folder, start=START, filters=None, **tables):
        table = {"advisor": {"state_dir": str(folder)}, "filters": filters or {"F1": DISC}}
        plant = validate(PlantConfig, table | tables, "test plant")
        self.path = folder / "journal.sqlite"
        self.clock = HandClock(start)
        self.board = Board(plant, self.clock, sources={"plc": SourceHealth(connected=True)})
        self.journal = Journal(self.board)
        self.desk = Desk(self.board, self.journal)

    @property
    def station(self):
        return self.board.stations["F1"]

    @property
    def problem(self):
        return self.board.problems.get("journal")

    async def run(self, seconds, step=5, rpm=0.5, level=1.2, vacuum=65e3):
        """Hold every filter at one point. None is a bad tag."""
        point = {Signal.SPEED: rpm / 60, Signal.TROUGH_LEVEL: level, Signal.VACUUM: vacuum}
        for _ in range(seconds // step):
            now = self.clock.steady
            readings = [
                Reading(s, v, now, None if v is not None else "lost") for s, v in point.items()
            ]
            for station in self.board.stations.values():
                station.step(readings, now, self.board.sources)
            self.board.source_alarms.update(self.board.sources, now)
            self.journal.record()
            self.clock.steady += step
            await asyncio.sleep(0)

    async def events(self, kind=EventKind.ACTION):
        """Oldest first."""
        await self.journal.flush()
        return (await self.journal.events(None, *ALWAYS, [kind], 1000))[::-1]

    async def export(self, table, name=None, span=ALWAYS):
        await self.journal.flush()
        return b"".join([piece async for piece in self.journal.export(table, name, *span)])


@asynccontextmanager
async def running(folder, **options):
    rig = Rig(folder, **options)
    async with rig.journal:
        for name, config in rig.board.plant.filters.items():
            rig.board.stations[name] = Station(name, config)
            rig.journal.restore(rig.board.stations[name])
        yield rig
