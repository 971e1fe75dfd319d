"""The `slurry` and `wash` tables of a filter."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from advisor.config import fields
from advisor.config.section import Problem, Section, rule
from models.slurry import Slurry
from models.washing import Wash


class SlurryConfig(Section):
    """The feed and its leaf test."""

    solids: fields.Fraction
    solid_density: fields.Density
    liquid_density: fields.Density
    viscosity: fields.Viscosity
    at_temperature: fields.Temperature | None = None
    cake_resistance: fields.CakeResistance | None = None
    at_vacuum: fields.Vacuum | None = None
    compressibility: Annotated[fields.Number, Field(ge=0, lt=1)] = 0.0
    cloth_resistance: fields.ClothResistance = 0.0
    formed_moisture: fields.Fraction
    discharge_moisture: fields.Fraction | None = None

    def model(self, untested_resistance: float = 0.0) -> Slurry:
        """The slurry for the models, with `untested_resistance` where there is no leaf test."""
        return Slurry(
            solids=self.solids,
            solid_density=self.solid_density,
            liquid_density=self.liquid_density,
            viscosity=self.viscosity,
            cake_resistance=self.cake_resistance or untested_resistance,
            formed_moisture=self.formed_moisture,
            cloth_resistance=self.cloth_resistance,
            compressibility=self.compressibility,
            reference_vacuum=self.at_vacuum,
            reference_temperature=self.at_temperature,
        )

    @rule
    def _thinner_than_its_cake(self) -> Iterator[Problem]:
        if self.solids + self.formed_moisture >= 1:
            yield Problem(
                "solids",
                f"the slurry ({self.solids:.1%} solids) is thicker than its cake "
                f"({1 - self.formed_moisture:.1%} solids); solids and formed_moisture are both "
                "by mass and must add up to less than 100 %",
            )

    @rule
    def _drying_removes_liquid(self) -> Iterator[Problem]:
        if (self.discharge_moisture or 0) > self.formed_moisture:
            yield Problem(
                "discharge_moisture",
                "is above formed_moisture, but drying cannot wet a cake; are the two swapped?",
            )

    @rule
    def _compressibility_has_a_datum(self) -> Iterator[Problem]:
        if self.compressibility and self.at_vacuum is None:
            yield Problem(
                "at_vacuum", "is missing; a compressible cake needs the vacuum of its leaf test"
            )


class WashConfig(Section):
    """What the cake needs to be washed."""

    ratio: fields.VolumePerMass
    viscosity: fields.Viscosity
    spray_factor: Annotated[fields.Number, Field(ge=1, le=5)] = 1.0

    def model(self) -> Wash:
        """The wash for the models."""
        return Wash(self.ratio, self.viscosity, self.spray_factor)
