"""The full model: air, cloth and cake through one pulse (Kern and Stahl, Eqs. 1 to 10)."""

import math
from typing import NamedTuple

import numpy as np

from models.blowback.air import ATMOSPHERE, PRESSURE_PER_DENSITY, SONIC_FLOW, Reservoir, open_share
from models.blowback.membrane import Array, Grid, Membrane
from models.blowback.search import least_sufficient
from models.blowback.system import (
    Duty,
    System,
    Timing,
    check_duty,
    leak_constant,
    starting_pressure,
)
from models.errors import ModelError, require_positive

MAX_STEPS = 150_000

# The paper's "minor damping" in the cloth, assumed viscous. This is its loss factor in the
# slowest swing of a weft of mean length, stretched by 1 %.
_LOSS_FACTOR = 0.03
_SETTLING = 0.1  # s, for which the cloth is followed once the cell gains no more air
_STEPS_PER_REVIEW = 4


class Numerics(NamedTuple):
    """How finely to solve."""

    grid: Grid = Grid()
    step_share: float = 0.6  # of the longest time step that is stable


class History(NamedTuple):
    """A pulse, step by step. Pressures are gauge."""

    time: Array  # from the port's first overlap
    cell_pressure: Array
    reservoir_pressure: Array
    inflow: Array  # kg/s
    leak: Array  # kg/s
    bulge_volume: Array  # of all faces
    bulge_height: Array  # at the highest point


class Pulse(NamedTuple):
    """What one pulse did."""

    history: History
    peak_stress: Array  # the hardest that each patch of cake was pulled from the cloth
    areas: Array  # of those patches

    @property
    def clean_stress(self) -> float:
        """The greatest adhesion that the pulse overcame everywhere [Pa]."""
        return float(self.peak_stress.min())

    def discharged(self, adhesion: float) -> float:
        """The share of the cake that came off."""
        return float(self.areas[self.peak_stress >= adhesion].sum() / self.areas.sum())


class _Cloth:
    """The membrane in motion, loaded with the cake."""

    def __init__(self, system: System, cake_load: float, grid: Grid) -> None:
        self.membrane = Membrane(system.face, system.cloth, grid)
        nodes = self.membrane.areas.size
        self.bulge, self._velocity, self._stress, self.peak_stress = np.zeros((4, nodes))
        self._load = cake_load
        weft = system.face.area / system.face.length / (system.cloth.strips_along + 1)
        wave_speed = math.sqrt(0.01 * system.cloth.modulus_across / cake_load)
        self._retardation = _LOSS_FACTOR * weft / (math.pi * wave_speed)

    def stable_step(self, gauge_pressure: float, air_stiffness: float, longest: float) -> float:
        """For the next few steps, by the shape that the cloth may have at their end."""
        ahead = _STEPS_PER_REVIEW * longest
        push = np.maximum(gauge_pressure - self._stress, 0.0) * ahead / (2 * self._load)
        shape = self.bulge + (ahead + self._retardation) * (self._velocity + push)
        frequency = math.sqrt((self.membrane.stiffness(shape) + air_stiffness) / self._load)
        damping = self._retardation * frequency / 2
        return min(2 / (frequency * (math.hypot(1, damping) + damping)), longest)

    def advance(self, gauge_pressure: float, step: float) -> None:
        # What pulls the cake off is the pressure on it less its own mass times acceleration,
        # and by Eq. 7 that is the restraint of the threads.
        stress = self._stress = self.membrane.restraint(
            self.bulge + self._retardation * self._velocity
        )
        np.maximum(self.peak_stress, stress, out=self.peak_stress)
        self._velocity += (gauge_pressure - stress) * (step / self._load)
        self.bulge += step * self._velocity
        if self.bulge.min() < 0:  # the cell's ribs carry the cloth
            self._velocity[self.bulge < 0] = 0
            np.maximum(self.bulge, 0, out=self.bulge)


def simulate(
    system: System,
    duty: Duty,
    pressure: float,
    timing: Timing,
    until_stress: float = math.inf,
    numerics: Numerics | None = None,
) -> Pulse:
    """One pulse from a reservoir charged to a gauge `pressure`.

    The cake moves with the cloth throughout, as a loosened cake has no time to fall clear.
    The run ends once all of it has borne `until_stress`, or when the pulse is spent.
    """
    check_duty(duty)
    require_positive(reservoir_pressure=pressure)
    grid, step_share = numerics or Numerics()
    path, window = system.path, system.path.window(duty.speed)
    closes = min(timing.closes, window)
    if not 0 <= timing.opens < closes:
        raise ModelError("the air valve is never open while the port overlaps")

    reservoir, cloth = Reservoir(path, pressure), _Cloth(system, duty.cake_load, grid)
    leakiness, volume = leak_constant(system, duty), system.dead_volume
    cell = starting_pressure(system, duty)
    air = first_air = most_air = cell * volume / PRESSURE_PER_DENSITY
    time = last_gain = timing.opens
    stable = math.inf
    rows = [(time, cell - ATMOSPHERE, pressure, 0.0, 0.0, 0.0, 0.0)]

    while cloth.peak_stress.min() < until_stress:
        if time - last_gain > max(_SETTLING, (last_gain - timing.opens) / 2):
            break
        if len(rows) > MAX_STEPS:
            raise ModelError(
                f"the pulse needs over {MAX_STEPS:,} time steps; the cake is too light, the cloth "
                "too stiff or the air supply too slow for a cell of this size"
            )
        air_stiffness = max(cell, ATMOSPHERE) * system.area / volume
        # The port, the air's spring and the cell's filling each need many steps to be followed.
        filling = volume * ATMOSPHERE / (SONIC_FLOW * path.section * reservoir.pressure)
        spring = math.sqrt(duty.cake_load / air_stiffness)
        longest = min(window / 200, spring / 2, filling / 30, 1.5 * stable)
        stable = cloth.stable_step(cell - ATMOSPHERE, air_stiffness, longest)
        usual_step = step_share * stable
        for _ in range(_STEPS_PER_REVIEW):
            step = min(usual_step, closes - time) if time < closes else usual_step
            share = open_share(path.port, (2 * time + step) / window) if time < closes else 0.0
            rise = PRESSURE_PER_DENSITY / volume
            leak = step * leakiness * max(0.0, cell * cell - ATMOSPHERE**2)
            leak /= 1 + 2 * step * leakiness * cell * rise  # implicit, for a cake that is a sieve
            cloth.advance(cell - ATMOSPHERE, step)
            bulge = system.faces * cloth.membrane.volume(cloth.bulge)
            volume = system.dead_volume + bulge
            rise = PRESSURE_PER_DENSITY / volume
            inflow = reservoir.blow(share, (air - leak) * rise, rise, step)
            air += inflow - leak
            cell = air * rise  # Eq. 10
            time += step
            gauges = cell - ATMOSPHERE, reservoir.pressure - ATMOSPHERE
            rows.append((time, *gauges, inflow / step, leak / step, bulge, cloth.bulge.max()))
        if not 0 < cell < math.inf:
            raise ModelError("the cloth's motion cannot be followed; check its modulus and slack")
        if air - most_air > 5e-4 * (most_air - first_air):
            most_air, last_gain = air, time
    return Pulse(History(*np.array(rows).T), cloth.peak_stress, cloth.membrane.areas)


def least_pressure(
    system: System,
    duty: Duty,
    adhesion: float,
    timing: Timing,
    guess: float,
    most: float,
    whole: bool = True,
) -> float | None:
    """The least reservoir pressure that discharges the `whole` cake, or else its first patch.

    It is found to 0.5 %, starting from `guess`. None means that `most` will not do.
    """
    require_positive(adhesion=adhesion)

    def surplus(pressure: float) -> float:
        stress = simulate(system, duty, pressure, timing, 2 * adhesion).peak_stress
        return float(stress.min() if whole else stress.max()) / adhesion - 1

    return least_sufficient(surplus, guess, min(adhesion / 100, most), most, tolerance=0.005)
