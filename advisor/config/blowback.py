"""The `blowback` table of a filter."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator, Field

from advisor.config import fields, units
from advisor.config.section import Problem, Section, rule
from advisor.errors import InputError
from models.blowback.air import AirPath, Port
from models.blowback.system import MAX_PRESTRETCH, MAX_STRIPS, Cloth, System, face_of
from models.geometry import Disc, Geometry, Valve

HIGHEST_PRESSURE = 20e5
ADHESIONS = (10.0, 1e6)


def _within(least: float, most: float, in_words: str) -> AfterValidator:
    """A range far wider than any filter needs, to catch a slip of the unit."""

    def check(value: float) -> float:
        if not least * (1 - 1e-9) <= value <= most * (1 + 1e-9):
            raise InputError(f"is outside {in_words}; check the number and its unit")
        return value

    return AfterValidator(check)


def _possible_prestretch(value: float) -> float:
    if abs(value) > MAX_PRESTRETCH:
        raise InputError(f'{100 * value:g} % is beyond any filter cloth; write it like "0.5 %"')
    return value


AirPressure = Annotated[fields.Pressure, _within(1e3, HIGHEST_PRESSURE, "0.01 to 20 bar")]
Modulus = Annotated[
    float, fields.quantity(units.FORCE_PER_LENGTH), _within(1e3, 1e8, "1e3 to 1e8 N/m")
]
Prestretch = Annotated[float, fields.quantity(units.FRACTION), AfterValidator(_possible_prestretch)]
Strips = Annotated[int, Field(strict=True, ge=0, le=MAX_STRIPS)]


class BlowbackConfig(Section):
    """The air path, the cloth and the cake's adhesion. Pressures are gauge."""

    reservoir_pressure: AirPressure
    max_pressure: AirPressure
    reservoir_volume: Annotated[fields.Volume, _within(1e-4, 1e3, "0.1 L to 1000 m3")]
    pipe_diameter: Annotated[fields.Length, _within(1e-3, 1, "1 mm to 1 m")]
    pipe_length: Annotated[fields.Length, _within(1e-2, 100, "10 mm to 100 m")]
    cell_volume: Annotated[fields.Volume, _within(1e-5, 5, "10 mL to 5 m3")]
    discs_per_pipe: fields.Count | None = None  # left out, a pipe serves a sector of every disc
    port: Port
    port_angle: Annotated[fields.Angle, _within(math.radians(0.1), math.pi / 2, "0.1 to 90 deg")]
    vented: fields.Flag = False
    cloth_modulus: Modulus
    cloth_modulus_along: Modulus | None = None  # left out, the same as across
    cloth_prestretch: Prestretch = 0.0
    cloth_prestretch_along: Prestretch = 0.0
    strips_along: Strips = 0
    strips_across: Strips = 0
    adhesion: Annotated[fields.Pressure, _within(*ADHESIONS, "10 Pa to 1 MPa")]
    valve_delay: Annotated[fields.Delay, _within(0, 10, "0 to 10 s")] | None = None

    def model(self, geometry: Geometry) -> System:
        """What one pulse blows on this filter, for the models."""
        path = AirPath(
            self.reservoir_volume, self.pipe_diameter, self.pipe_length, self.port, self.port_angle
        )
        cloth = Cloth(
            modulus_across=self.cloth_modulus,
            modulus_along=self.cloth_modulus_along or self.cloth_modulus,
            prestretch_across=self.cloth_prestretch,
            prestretch_along=self.cloth_prestretch_along,
            strips_along=self.strips_along,
            strips_across=self.strips_across,
        )
        cells = faces = 1
        if isinstance(geometry, Disc):
            cells = self.discs_per_pipe or geometry.discs
            faces = 2 * cells
        return System(path, face_of(geometry), cloth, faces, cells * self.cell_volume, self.vented)

    @rule
    def _pressure_is_within_its_limit(self) -> Iterator[Problem]:
        if self.reservoir_pressure > self.max_pressure * (1 + 1e-9):
            yield Problem("reservoir_pressure", "is above max_pressure; are the two swapped?")

    def problems_on(self, geometry: Geometry, valve: Valve) -> Iterator[Problem]:
        """What does not fit this filter, keyed from this table."""
        if 2 * self.port_angle > valve.discharge * (1 + 1e-9):
            yield Problem(
                "port_angle",
                f"keeps the port open over {math.degrees(2 * self.port_angle):g} deg, more than "
                f"valve.discharge ({math.degrees(valve.discharge):g} deg); give the rotation from "
                "first overlap to full overlap",
            )
        if self.discs_per_pipe is None:
            return
        if not isinstance(geometry, Disc):
            yield Problem("discs_per_pipe", "belongs to a disc filter; remove it")
        elif self.discs_per_pipe > geometry.discs:
            yield Problem("discs_per_pipe", f"is more than the filter's {geometry.discs} discs")
