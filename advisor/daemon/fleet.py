"""Every filter with its inbox and its feeds: the part of the daemon that a reload changes."""

import asyncio
import logging
from collections.abc import Callable

from advisor.config.plant import PlantConfig
from advisor.config.signals import Signal
from advisor.core.result import Advice, Health, Result, State
from advisor.core.station import Station
from advisor.daemon.feed import Feed, bindings_by_source
from advisor.daemon.inbox import Inbox
from advisor.daemon.tasks import Failures
from advisor.outputs.board import Board

log = logging.getLogger(__name__)


class Fleet:
    """Filters share nothing here, so a fault in one leaves the others running."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._inboxes: dict[str, Inbox] = {}
        self._failures: dict[str, Failures] = {}
        self._feeds: dict[str, Feed] = {}

    @property
    def has_bad_news(self) -> bool:
        """Whether some advice rests on a tag that has since gone bad."""
        return any(inbox.has_bad_news for inbox in self._inboxes.values())

    async def configure(self, plant: PlantConfig, restore: Callable[[Station], object]) -> None:
        """Run `plant`, disturbing only what it changes. `restore` resumes a filter new to it.

        Whatever can be refused is tried first, so an InputError leaves everything as it was.
        """
        board = self._board
        bindings = bindings_by_source(plant)
        feeds = {
            name: Feed(name, tags, plant, board, self._inboxes)
            for name, tags in bindings.items()
            if not (name in self._feeds and self._feeds[name].serves(tags, plant))
        }
        stations = await asyncio.to_thread(_changed_stations, plant, dict(board.stations))

        # Nothing waits from here to the last line, so no reader sees half a plant.
        for name, station in stations.items():
            if name in board.stations:
                self._hand_over(board.stations[name], station)
            else:
                restore(station)
                self._inboxes[name], self._failures[name] = Inbox(), Failures(f"filter {name}")
        for name in board.stations.keys() - plant.filters.keys():
            del self._inboxes[name], self._failures[name]
        board.plant = plant
        board.stations = {n: stations.get(n) or board.stations[n] for n in plant.filters}
        dropped = [self._feeds.pop(name) for name in self._feeds.keys() - bindings.keys()]
        for feed in dropped:
            feed.silence()
        for name, feed in feeds.items():
            feed.start(replaces=self._feeds.get(name))
            self._feeds[name] = feed
        board.sources = {name: board.sources[name] for name in bindings}
        await asyncio.gather(*(feed.stop() for feed in dropped))

    def step(self) -> None:
        """Advance every filter to the present."""
        board = self._board
        now = board.clock.now()
        for name, station in board.stations.items():
            inbox = self._inboxes[name]
            try:
                station.step(inbox.take(), now, board.sources)
            except Exception as error:
                cause = self._failures[name].describe(error)
                _withdraw(station, f"the calculation failed: {cause}", now)
                inbox.repeat(_continuous(station), now)
                board.failed_calculations += 1

    def withdraw(self, cause: str) -> None:
        """Take back every filter's advice until its next step."""
        for station in self._board.stations.values():
            _withdraw(station, cause, self._board.clock.now())

    def reconnect(self, problem: str) -> None:
        """Discard every value, and read them afresh."""
        for feed in self._feeds.values():
            feed.restart(problem)

    async def stop(self) -> None:
        """Disconnect from every source."""
        await asyncio.gather(*(feed.stop() for feed in self._feeds.values()))

    def _hand_over(self, old: Station, new: Station) -> None:
        if note := new.restore(old.save()):
            log.warning("filter %s: %s", new.name, note)
        new.heartbeat = old.heartbeat
        inbox, tags = self._inboxes[new.name], new.config.signals
        for signal, tag in old.config.signals.items():
            if tags.get(signal) != tag:
                inbox.forget(signal)
        inbox.repeat(_continuous(new), self._board.clock.now())


def _changed_stations(plant: PlantConfig, running: dict[str, Station]) -> dict[str, Station]:
    return {
        name: Station(name, config)
        for name, config in plant.filters.items()
        if name not in running or running[name].config != config
    }


def _continuous(station: Station) -> list[Signal]:
    """The signals whose value may be repeated. A sample counts once."""
    return [signal for signal, tag in station.config.signals.items() if not tag.sampled]


def _withdraw(station: Station, cause: str, now: float) -> None:
    station.result = Result(now, State.UNKNOWN, Health.FAILURE, {}, Advice(f"No advice: {cause}."))
