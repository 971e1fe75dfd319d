"""The cells that one pulse blows, and the conditions that it meets."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from models.blowback.air import AIR_VISCOSITY, ATMOSPHERE, PRESSURE_PER_DENSITY, AirPath
from models.errors import ModelError, require_positive
from models.geometry import Disc, Geometry, element_angle

MAX_STRIPS = 5
MAX_PRESTRETCH = 0.15  # either way; the paper goes to 13 %


@dataclass(frozen=True, slots=True)
class Face:
    """One piece of cloth, held all round: a sector's side, or a drum cell's rectangle."""

    length: float  # along a disc's radius or a drum's axis
    inner_width: float
    outer_width: float

    def __post_init__(self) -> None:
        require_positive(length=self.length, width=self.inner_width, outer_width=self.outer_width)

    @property
    def area(self) -> float:
        """[m2]"""
        return self.length * (self.inner_width + self.outer_width) / 2


def face_of(geometry: Geometry) -> Face:
    """The cloth on one side of a sector, or on one cell of a drum."""
    angle, inner, outer = element_angle(geometry), geometry.inner_radius, geometry.radius
    length = outer - inner if isinstance(geometry, Disc) else geometry.length
    return Face(length, inner * angle, outer * angle)


@dataclass(frozen=True, slots=True)
class Cloth:
    """A woven cloth as it is fitted. Negative prestretch is slack."""

    modulus_across: float  # N/m
    modulus_along: float
    prestretch_across: float = 0.0
    prestretch_along: float = 0.0
    strips_along: int = 0  # holding strips, evenly spaced; these divide the width
    strips_across: int = 0  # and these the length

    def __post_init__(self) -> None:
        require_positive(cloth_modulus=self.modulus_across, modulus_along=self.modulus_along)
        for prestretch in (self.prestretch_across, self.prestretch_along):
            if not abs(prestretch) <= MAX_PRESTRETCH:
                raise ModelError(f"a prestretch of {prestretch:.0%} is beyond any filter cloth")
        for strips in (self.strips_along, self.strips_across):
            if not 0 <= strips <= MAX_STRIPS:
                raise ModelError(f"a cell takes 0 to {MAX_STRIPS} holding strips, not {strips}")


@dataclass(frozen=True, slots=True)
class System:
    """An air path, and all the cloth and cell volume that it blows at once."""

    path: AirPath
    face: Face
    cloth: Cloth
    faces: int
    cell_volume: float  # of all those cells, with the cloth flat
    vented: bool = False  # the cells reach the atmosphere before the pulse

    def __post_init__(self) -> None:
        require_positive(faces=self.faces, cell_volume=self.cell_volume)

    @property
    def area(self) -> float:
        """Of all the cloth [m2]."""
        return self.faces * self.face.area

    @property
    def dead_volume(self) -> float:
        """Of the cells and their pipe, with the cloth flat [m3]."""
        return self.cell_volume + self.path.section * self.path.pipe_length


class Duty(NamedTuple):
    """How the filter is running, and the cake that is to come off."""

    speed: float
    vacuum: float
    cake_load: float  # wet, kg/m2
    resistance: float  # of cake and cloth to the air that leaks through them, 1/m


class Timing(NamedTuple):
    """When the air valve is open, from the port's first overlap. By default it never shuts."""

    opens: float = 0.0
    closes: float = math.inf


def check_duty(duty: Duty) -> None:
    """Refuse a duty that cannot be."""
    require_positive(speed=duty.speed, cake_load=duty.cake_load, resistance=duty.resistance)
    if not 0 <= duty.vacuum <= ATMOSPHERE:
        raise ModelError(f"a vacuum of {duty.vacuum / 1e3:g} kPa is not between 0 and 101 kPa")


def starting_pressure(system: System, duty: Duty) -> float:
    """Absolute pressure in the cells when the air arrives. A wet cake holds the vacuum."""
    return ATMOSPHERE if system.vented else ATMOSPHERE - duty.vacuum


def leak_constant(system: System, duty: Duty) -> float:
    """``k`` in Darcy's law for a gas, ``leak = k (p^2 - p_atm^2)`` [kg/(s Pa2)]."""
    return system.area / (2 * PRESSURE_PER_DENSITY * AIR_VISCOSITY * duty.resistance)
