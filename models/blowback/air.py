"""The way of the air: reservoir, control head and filtrate pipe. Pressures are absolute."""

import math
from dataclasses import dataclass
from enum import StrEnum

from models.errors import ModelError, require_positive

ATMOSPHERE = 101_325.0
HEAT_RATIO = 1.4
AIR_VISCOSITY = 1.81e-5
PRESSURE_PER_DENSITY = 287.05 * 293.15  # R T of air at 20 degC
FREE_AIR_DENSITY = ATMOSPHERE / PRESSURE_PER_DENSITY

# Assumed, as the paper gives its losses only as a figure.
_FRICTION_FACTOR = 0.025  # Darcy's, for used steel pipe
_FIXED_LOSS = 2.5  # velocity heads: 1.5 for the turns in the control head, 1 into the cell

_CHOKED = math.sqrt(HEAT_RATIO * (2 / (HEAT_RATIO + 1)) ** ((HEAT_RATIO + 1) / (HEAT_RATIO - 1)))
SONIC_FLOW = _CHOKED * math.sqrt(PRESSURE_PER_DENSITY)  # reservoir air through a choked port, m/s


class Port(StrEnum):
    """The shape of the control head's opening (Kern and Stahl, Fig. 2)."""

    CIRCLE = "circle"
    CRESCENT = "crescent"
    RECTANGLE = "rectangle"


def open_share(port: Port, travel: float) -> float:
    """Overlap as a share of the pipe's section.

    `travel` is 0 at first overlap, 1 at full overlap and 2 when the port has closed again.
    A circle meets the round pipe in a lens. A crescent's edge follows the pipe's, and so
    uncovers a lune. A rectangle is the square around the pipe, which caps its area.
    """
    offset = abs(1 - travel)
    if offset >= 1:
        return 0.0
    if port is Port.CIRCLE:
        return _lens(offset)
    if port is Port.CRESCENT:
        return 1 - _lens(1 - offset)
    return min(1.0, (1 - offset) * 4 / math.pi)


def _lens(offset: float) -> float:
    """Share that two equal circles have in common when `offset` diameters apart."""
    return (math.acos(offset) - offset * math.sqrt(1 - offset * offset)) * 2 / math.pi


@dataclass(frozen=True, slots=True)
class AirPath:
    """Everything between the compressor and the cells."""

    reservoir_volume: float
    pipe_diameter: float
    pipe_length: float
    port: Port
    port_angle: float  # rotation from first overlap to full overlap

    def __post_init__(self) -> None:
        require_positive(
            reservoir_volume=self.reservoir_volume,
            pipe_diameter=self.pipe_diameter,
            pipe_length=self.pipe_length,
            port_angle=self.port_angle,
        )
        if self.port_angle >= math.pi:
            raise ModelError("a port angle of half a turn or more would never close")

    @property
    def section(self) -> float:
        """Area of the pipe's bore [m2]."""
        return math.pi / 4 * self.pipe_diameter**2

    @property
    def loss(self) -> float:
        """Velocity heads lost with the port fully open."""
        return _FIXED_LOSS + _FRICTION_FACTOR * self.pipe_length / self.pipe_diameter

    def window(self, speed: float) -> float:
        """Time from the port's first overlap to its last [s]."""
        return self.port_angle / (math.pi * speed)


class Reservoir:
    """A charged reservoir as it empties through the port and the pipe.

    A pulse is too short for its walls to warm the air or for the compressor to refill it,
    so the air that is left expands isentropically.
    """

    __slots__ = ("_charge", "_charged_to", "_loss", "_section", "air", "pressure")

    def __init__(self, path: AirPath, gauge_pressure: float) -> None:
        self._section, self._loss = path.section, path.loss
        self.pressure = self._charged_to = ATMOSPHERE + gauge_pressure
        self.air = self._charge = self.pressure * path.reservoir_volume / PRESSURE_PER_DENSITY

    @property
    def spent(self) -> float:
        """Air that has left [kg]."""
        return self._charge - self.air

    def blow(self, share: float, cell: float, cell_rise: float, duration: float) -> float:
        """Let air through an overlap `share` for one time step, and return its mass [kg].

        The flow is the lesser of the choked one (Eq. 1) and that which the losses allow,
        ``A sqrt((p1^2 - p2^2) / (zeta R T))``. Eq. 2 counts in velocity heads of the overlap,
        which makes ``(1 / share - 1)^2`` of the pipe's.

        The cell is at pressure `cell` and gains `cell_rise` Pa for each kg. The step is implicit
        in both pressures, so it cannot overshoot their balance. Air may flow back.
        """
        if share <= 0:
            return 0.0
        pressure, air = self.pressure, self.air
        gas = PRESSURE_PER_DENSITY * pressure / self._charged_to * self._charge / air
        passage = (self._section * duration) ** 2 / gas
        conductance = passage / (self._loss + (1 / share - 1) ** 2)
        drive = conductance * (pressure * pressure - cell * cell)
        easing = conductance * (HEAT_RATIO * pressure * pressure / air + cell * cell_rise)
        # The root of mass^2 = drive - 2 easing mass, in the form that does not cancel.
        mass = drive / (easing + math.sqrt(easing * easing + abs(drive)))
        choked = _CHOKED * share * pressure * math.sqrt(passage)
        mass = min(mass, choked)
        self.draw(mass)
        return mass

    def draw(self, mass: float) -> None:
        """Take this much air out [kg]."""
        self.air -= mass
        self.pressure = self._charged_to * (self.air / self._charge) ** HEAT_RATIO
