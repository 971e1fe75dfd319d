"""The reduced model: the cloth follows its static curve, so a pulse is a balance of air.

Kern and Stahl find that this holds for most disc filters in service. It leaves out the cake's
inertia, which helps the discharge of narrow cells on a strong air supply.
"""

import math
from bisect import bisect
from functools import lru_cache, partial
from typing import NamedTuple

from models.blowback.air import (
    ATMOSPHERE,
    FREE_AIR_DENSITY,
    HEAT_RATIO,
    PRESSURE_PER_DENSITY,
    SONIC_FLOW,
    Reservoir,
    open_share,
)
from models.blowback.membrane import Membrane
from models.blowback.search import least_sufficient
from models.blowback.system import (
    Cloth,
    Duty,
    Face,
    System,
    Timing,
    check_duty,
    leak_constant,
    starting_pressure,
)
from models.errors import require_positive

_CURVE = (0.02, 0.15, 0.5, 1.0, 1.5)  # pressures on the static curve, over the adhesion
_STEPS = 16  # that a pulse is cut into, roughly
_MAX_STEPS = 200


class Fill(NamedTuple):
    """How far one pulse filled the cells."""

    surplus: float  # air gained over the air that discharge takes, less 1
    duration: float  # from the valve's opening to discharge, or else to the fullest cell
    reservoir: Reservoir  # as it was left


class Shot(NamedTuple):
    """A timed pulse, to be centred on full overlap."""

    duration: float
    free_air: float  # m3


@lru_cache(maxsize=256)
def _bulge_volumes(face: Face, cloth: Cloth, adhesion: float) -> tuple[float, ...]:
    membrane = Membrane(face, cloth)
    return tuple(membrane.volume(membrane.equilibrium(share * adhesion)) for share in _CURVE)


class ReducedModel:
    """Pulses on one system. The cake comes off when the cell's pressure reaches its adhesion."""

    def __init__(self, system: System, adhesion: float) -> None:
        require_positive(adhesion=adhesion)
        self.system, self.adhesion = system, adhesion
        bulges = (0.0, 0.0, *_bulge_volumes(system.face, system.cloth, adhesion))
        self._pressures = [0.0, ATMOSPHERE, *(ATMOSPHERE + share * adhesion for share in _CURVE)]
        self._airs = [
            pressure * (system.dead_volume + system.faces * bulge) / PRESSURE_PER_DENSITY
            for pressure, bulge in zip(self._pressures, bulges, strict=True)
        ]
        self._air_to_discharge = self._airs[2 + _CURVE.index(1.0)]
        # A tight cake, a port that is all but at rest, and barely enough pressure.
        easy = Duty(speed=1e-7, vacuum=65e3, cake_load=1.0, resistance=1e20)
        wide_open = Timing(opens=system.path.window(easy.speed) / 2)
        self._slow_pulse = self.fill(easy, 1.1 * self.lossless_pressure(easy), wide_open).duration

    def _first_air(self, duty: Duty) -> float:
        return starting_pressure(self.system, duty) * self._airs[1] / ATMOSPHERE

    def fill(self, duty: Duty, pressure: float, timing: Timing, enough: float = 0.0) -> Fill:
        """One pulse, by implicit steps, until it is spent or has a surplus of `enough`."""
        path, airs, pressures = self.system.path, self._airs, self._pressures
        window, leakiness = path.window(duty.speed), leak_constant(self.system, duty)
        reservoir, closes = Reservoir(path, pressure), min(timing.closes, window)
        air = first = self._first_air(duty)
        needed = self._air_to_discharge - first
        full = first + needed * (1 + enough)
        time, drawn = timing.opens, 0.0
        longest = (closes - time) / _STEPS
        most_flow = SONIC_FLOW * path.section * reservoir.pressure / PRESSURE_PER_DENSITY
        step = needed / (_STEPS * most_flow)
        for _ in range(_MAX_STEPS):
            step = min(step, longest, closes - time)
            if step <= 0:
                break
            above = bisect(airs, air, 1, len(airs) - 1)
            rise = (pressures[above] - pressures[above - 1]) / (airs[above] - airs[above - 1])
            cell = pressures[above] + rise * (air - airs[above])
            # The leak is linear in the pressure at the step's end.
            seepage = step * leakiness * (cell + ATMOSPHERE) if above > 1 else 0.0
            kept = 1 / (1 + seepage * rise)
            leak = seepage * (cell - ATMOSPHERE)
            share = open_share(path.port, (2 * time + step) / window)
            inflow = reservoir.blow(share, cell - leak * kept * rise, kept * rise, step)
            gain = (inflow - leak) * kept
            if gain <= 0:
                break
            if air + gain >= full:
                part = (full - air) / gain
                reservoir.draw((part - 1) * inflow)
                return Fill(enough, time + part * step - timing.opens, reservoir)
            air, time, drawn = air + gain, time + step, drawn + inflow
            step *= min(2.0, max(needed, drawn / 2) / (_STEPS * inflow))
            if gain < 1e-4 * needed and air > first + needed / 2:
                break
        return Fill((air - first) / needed - 1, time - timing.opens, reservoir)

    def surplus(self, duty: Duty, pressure: float, timing: Timing) -> float:
        """A measure of a pulse that rises smoothly through zero where it discharges the cake."""
        return self.fill(duty, pressure, timing, enough=0.5).surplus

    def least_pressure(self, duty: Duty, timing: Timing, most: float) -> float | None:
        """The least reservoir pressure that discharges the cake, to 0.5 %, if `most` will do."""
        check_duty(duty)
        floor = self.lossless_pressure(duty)
        if floor > most:
            return None
        surplus = partial(self.surplus, duty, timing=timing)
        return least_sufficient(surplus, 1.03 * floor, floor, most, tolerance=0.005)

    def lossless_pressure(self, duty: Duty) -> float:
        """The reservoir pressure that would discharge the cake with no leak and no hurry.

        The reservoir then gives the air that the cells need, and ends at their pressure.
        """
        end = ATMOSPHERE + self.adhesion
        left = end * self.system.path.reservoir_volume / PRESSURE_PER_DENSITY
        needed = (self._air_to_discharge - self._first_air(duty)) / left
        # The pressure ratio x solves x - x^(1 - 1/kappa) = needed. Newton closes in from above.
        ratio, power = 1 + HEAT_RATIO * needed, 1 - 1 / HEAT_RATIO
        for _ in range(4):
            cooled = math.pow(ratio, power)
            ratio -= (ratio - cooled - needed) / (1 - power * cooled / ratio)
        return end * ratio - ATMOSPHERE

    def timing(self, speed: float, timed: bool) -> Timing:
        """The opening for the least pressure: a timed valve centres a slow pulse on the port."""
        full_overlap = self.system.path.window(speed) / 2
        return Timing(opens=max(0.0, full_overlap - self._slow_pulse / 2) if timed else 0.0)

    def shot(self, duty: Duty, pressure: float, margin: float) -> Shot:
        """The pulse of a timed valve, `margin` times as long as discharge takes.

        Once the cake is off, the bare cloth is taken to hold no pressure.
        """
        path, timing = self.system.path, self.timing(duty.speed, timed=True)
        window = path.window(duty.speed)
        _, needed, reservoir = self.fill(duty, pressure, timing)
        duration = min(margin * needed, window)
        share = open_share(path.port, 1 + (duration + needed) / (2 * window))
        for _ in range(2):
            reservoir.blow(share, ATMOSPHERE, 0.0, (duration - needed) / 2)
        return Shot(duration, reservoir.spent / FREE_AIR_DENSITY)
