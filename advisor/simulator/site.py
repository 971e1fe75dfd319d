"""The simulated plant as a whole, and what a visitor or a trainee can do to it."""

from advisor.config.signals import Signal
from advisor.outputs.web.simulation import Upset
from advisor.simulator.plant import SimulatedFilter
from advisor.simulator.wiring import filter_configs

_FINER = 1.6
_BLINDED = 6.0
_WASH_EVERY = 86_400.0

UPSETS = {
    "finer_slurry": (
        "Finer slurry",
        "Fines make the cake resist 60 % more. Watch the cake thin and the advised speed fall.",
    ),
    "blinded_cloth": (
        "Blinded cloth",
        "The cloth resists six times as much. At one speed this looks much like a finer slurry.",
    ),
    "low_level": (
        "Low level",
        "The feed falls short, the level uncovers cloth and the vacuum droops.",
    ),
    "dead_meter": (
        "Dead filtrate meter",
        "The advisor names the meter, leaves it out and goes on advising.",
    ),
    "dead_vacuum": (
        "Dead vacuum sensor",
        "A required tag goes bad, so the advice is withdrawn.",
    ),
    "stop": (
        "Stop the filter",
        "Drive, vacuum and feed stop. There is no advice until a revolution after the restart.",
    ),
}


class Site:
    """A coal disc filter, F1, and a washing drum, F2. Their cloths are washed once a day."""

    def __init__(self, seed: int) -> None:
        self.filters = {
            name: SimulatedFilter(config, seed=2 * seed + index)
            for index, (name, config) in enumerate(filter_configs().items())
        }
        self._active: dict[str, set[str]] = {name: set() for name in self.filters}

    def advance(self, duration: float) -> None:
        """Let time pass [s]."""
        for plant in self.filters.values():
            washes = plant.time // _WASH_EVERY
            plant.advance(duration)
            if plant.time // _WASH_EVERY > washes:
                plant.wash_cloth()

    def set_speed(self, name: str, speed: float) -> None:
        """Turn a drive to a speed within its range [rev/s]."""
        self.filters[name].set_speed(speed)

    def upsets(self, name: str) -> list[Upset]:
        """The upsets that a filter can have."""
        return [Upset(key, *words, key in self._active[name]) for key, words in UPSETS.items()]

    def set_upset(self, name: str, key: str, active: bool) -> None:
        """Start or end an upset."""
        plant, on = self.filters[name], self._active[name]
        (on.add if active else on.discard)(key)
        plant.fineness = _FINER if "finer_slurry" in on else 1.0
        plant.fouling = _BLINDED if "blinded_cloth" in on else 1.0
        plant.starved = "low_level" in on
        plant.running = "stop" not in on
        sensors = {"dead_meter": Signal.FILTRATE_FLOW, "dead_vacuum": Signal.VACUUM}
        plant.meters.dead = {signal for upset, signal in sensors.items() if upset in on}
