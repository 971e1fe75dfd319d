"""Every filter with its inbox and its feeds: the part of the daemon that a reload changes."""

import asyncio
import logging
from contextlib import suppress

from advisor.config.filter import FilterConfig
from advisor.config.plant import PlantConfig
from advisor.core.station import Station
from advisor.daemon.feed import Feed, bindings_by_source
from advisor.daemon.inbox import Inbox
from advisor.daemon.tasks import Failures
from advisor.outputs.board import Board
from advisor.outputs.journal import Journal

log = logging.getLogger(__name__)


class Fleet:
    """Filters share nothing here, so a fault in one leaves the others running."""

    def __init__(self, board: Board, journal: Journal) -> None:
        self._board, self._journal = board, journal
        self._inboxes: dict[str, Inbox] = {}
        self._failures: dict[str, Failures] = {}
        self._feeds: dict[str, Feed] = {}
        self._retired: list[Feed] = []

    @property
    def has_bad_news(self) -> bool:
        """Whether some advice rests on a tag that has since gone bad."""
        return any(inbox.has_bad_news for inbox in self._inboxes.values())

    def resume(self) -> None:
        """Put the filters on the board, as the journal left them. `configure` connects them."""
        for name, config in self._board.plant.filters.items():
            self._add(Station(name, config))

    async def configure(self, plant: PlantConfig) -> None:
        """Run `plant`, disturbing only what it changes.

        Whatever can be refused is tried first, so an error leaves everything as it was.
        """
        board = self._board
        bindings = bindings_by_source(plant)
        feeds = {
            name: Feed(name, tags, plant, board, self._inboxes)
            for name, tags in bindings.items()
            if not (name in self._feeds and self._feeds[name].serves(tags, plant))
        }
        stations = await asyncio.to_thread(_changed_stations, plant, dict(board.stations))

        # Nothing waits from here on, so no reader sees half a plant.
        for name, station in stations.items():
            if name in board.stations:
                self._change(board.stations[name], station.config)
            else:
                self._add(station)
        for name in board.stations.keys() - plant.filters.keys():
            del self._inboxes[name], self._failures[name]
            board.calculated_wall.pop(name, None)
        board.plant = plant
        board.stations = {name: board.stations[name] for name in plant.filters}
        for name in self._feeds.keys() - bindings.keys():
            self._feeds[name].silence()
            self._retired.append(self._feeds.pop(name))
        for name, feed in feeds.items():
            feed.start(replaces=self._feeds.get(name))
            self._feeds[name] = feed
        board.sources = {name: board.sources[name] for name in bindings}

    def step(self) -> None:
        """Advance every filter to the present."""
        board = self._board
        now, wall = board.clock.now(), board.clock.wall()
        for name, station in board.stations.items():
            try:
                station.step(self._inboxes[name].take(), now, board.sources)
                board.calculated_wall[name] = wall
            except Exception as error:
                why = f"the calculation failed: {self._failures[name].describe(error)}"
                with suppress(Exception):  # from the alarms or totals, once the advice is withdrawn
                    station.fail(now, why)
        board.source_alarms.update(board.sources, now)

    def withdraw(self, why: str) -> None:
        """Take back every filter's advice until its next step."""
        for station in self._board.stations.values():
            station.fail(self._board.clock.now(), why)

    def reconnect(self, problem: str) -> None:
        """Discard every value, and read them afresh."""
        for feed in self._feeds.values():
            feed.restart(problem)

    async def stop_retired(self) -> None:
        """Disconnect from the sources that the configuration no longer uses."""
        await asyncio.gather(*(feed.stop() for feed in self._retired))
        self._retired.clear()

    async def stop(self) -> None:
        """Disconnect from every source."""
        self._retired += self._feeds.values()
        await self.stop_retired()

    def _add(self, station: Station) -> None:
        name = station.name
        self._journal.restore(station)
        self._board.stations[name] = station
        self._inboxes[name], self._failures[name] = Inbox(), Failures(f"filter {name}")

    def _change(self, station: Station, config: FilterConfig) -> None:
        for signal, tag in station.config.signals.items():
            if config.tags.get(signal) != tag:
                self._inboxes[station.name].forget(signal)
        if loss := station.reconfigure(config):
            log.warning("filter %s: %s", station.name, loss)
            self._journal.note(loss, station.name)


def _changed_stations(plant: PlantConfig, running: dict[str, Station]) -> dict[str, Station]:
    """A station for each new filter, and a trial one for each changed filter."""
    return {
        name: Station(name, config)
        for name, config in plant.filters.items()
        if name not in running or running[name].config != config
    }
