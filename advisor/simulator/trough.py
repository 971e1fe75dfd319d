"""The trough: a stirred tank with straight sides and an overflow."""

import math

_CONTROL_TIME = 90.0  # in which the level controller closes 63 % of an error, s


class Trough:
    """The volume of slurry and the solids in it."""

    def __init__(
        self, area: float, weir: float, level: float, concentration: float, resistance: float
    ) -> None:
        self.area = area
        self.weir = weir
        self.level = level
        self.concentration = concentration  # dry solids per volume of slurry, kg/m3
        self.resistance = resistance  # of the cake that those solids make, m/kg

    @property
    def volume(self) -> float:
        """The slurry held [m3]."""
        return self.area * self.level

    def controlled_feed(self, target: float, drawn: float, duration: float) -> float:
        """The volume that a level controller lets in while the filter takes `drawn` [m3]."""
        correction = (target - self.level) * -math.expm1(-duration / _CONTROL_TIME)
        return max(0.0, drawn + self.area * correction)

    def exchange(self, fed: float, concentration: float, resistance: float, drawn: float) -> float:
        """Take one volume out and stir another in. Returns the volume that overflows."""
        kept = self.volume - drawn
        fresh = fed / (kept + fed)
        self.concentration += fresh * (concentration - self.concentration)
        self.resistance += fresh * (resistance - self.resistance)
        level = (kept + fed) / self.area
        self.level = min(level, self.weir)
        return (level - self.level) * self.area
