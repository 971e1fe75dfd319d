"""The log of changes of state."""

import logging
from collections.abc import Iterator

from advisor.config.signals import REQUIRED
from advisor.core.result import Result, State
from advisor.core.source_health import SourceHealth
from advisor.outputs.board import Board

log = logging.getLogger(__name__)

# A subject that keeps changing gets this many lines at once, and then one a minute.
_BURST, _SECONDS_PER_LINE = 10, 60.0


class Narrator:
    """Says what has changed on the board, once."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._said: dict[str, object] = {}
        self._spent_until: dict[str, float] = {}

    def narrate(self, now: float) -> None:
        """Log the changes since the last call. `now` is monotonic."""
        present = set()
        for subject, state, level, news in self._subjects():
            present.add(subject)
            if state is None or self._said.get(subject) == state:
                continue
            spent_until = max(self._spent_until.get(subject, now), now) + _SECONDS_PER_LINE
            if spent_until - now <= _BURST * _SECONDS_PER_LINE:
                self._said[subject], self._spent_until[subject] = state, spent_until
                log.log(level, "%s: %s", subject, news)
        for subject in self._said.keys() - present:
            del self._said[subject], self._spent_until[subject]
            if not subject.startswith(("source ", "filter ")):
                log.info("%s: in order again", subject)

    def _subjects(self) -> Iterator[tuple[str, object, int, str | None]]:
        """Each subject with its state, which is None while there is nothing to tell."""
        board = self._board
        for part, problem in board.problems.items():
            yield part, problem, logging.ERROR, problem
        for name, health in board.sources.items():
            level = logging.WARNING if health.problem else logging.INFO
            news = health.problem or ("connected" if health.connected else None)
            is_first_attempt = health.problem == SourceHealth.problem
            yield f"source {name}", None if is_first_attempt else news, level, news
        for name, station in board.stations.items():
            if (result := station.result) is None:
                continue
            # The first step precedes the sources, and a lost source has its own line.
            is_waiting = result.state is State.UNKNOWN and not all(
                board.sources[tag.source].connected
                for signal, tag in station.config.tags.items()
                if signal in REQUIRED and tag.source in board.sources
            )
            subject = f"filter {name}"
            state = None if is_waiting and subject not in self._said else _gist(result)
            level = logging.WARNING if result.state is State.UNKNOWN else logging.INFO
            yield subject, state, level, result.advice.reason


def _gist(result: Result) -> object:
    """What makes a result news. Its reason does not, since the figures in it move."""
    return (result.state, result.advice_valid)
