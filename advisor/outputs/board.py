"""The daemon's present state, for every output to read on the event loop."""

from dataclasses import dataclass, field

from advisor.clock import Clock
from advisor.config.plant import PlantConfig
from advisor.core.source_health import SourceHealth
from advisor.core.station import Station


@dataclass
class Board:
    """A reload replaces the contents, so readers look things up each time."""

    plant: PlantConfig
    clock: Clock
    stations: dict[str, Station] = field(default_factory=dict)
    sources: dict[str, SourceHealth] = field(default_factory=dict)
    steps: int = 0
    missed_steps: int = 0
    step_seconds: float | None = None  # how long the last step took
    last_step_wall: float | None = None
    # What is wrong with the advisor itself, by part: "journal", "configuration" and so on.
    problems: dict[str, str] = field(default_factory=dict)
