"""The filter that a request names, and the result that may be shown for it now."""

from advisor.config.section import did_you_mean
from advisor.core.result import Advice, Health, Result, State
from advisor.core.station import Station
from advisor.outputs.board import STALLED, Board
from advisor.outputs.web.guards import RefusedError


def find_station(board: Board, name: str) -> Station:
    """The filter of this name, or a 404."""
    if name not in board.stations:
        fix = did_you_mean(name[:64], board.stations)
        raise RefusedError(404, f'There is no filter "{name[:64]}"; {fix}')
    return board.stations[name]


def present_result(board: Board, station: Station) -> Result:
    """The latest result, or one that knows nothing if that is missing or stale."""
    if station.result is not None and board.alive:
        return station.result
    cause = "the advisor is starting" if board.alive else STALLED
    advice = Advice(f"No advice: {cause}.")
    return Result(board.clock.now(), State.UNKNOWN, Health.FAILURE, {}, advice)
