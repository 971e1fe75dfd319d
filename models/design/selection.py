"""Koleva's two stages of choosing drums from a catalogue, and a check of the choice."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from models.design.sizing import Frame, Process, Rating, Setting, obstacle, rate


class Product(NamedTuple):
    """A standard drum, with the zones of its standard valve."""

    area: float
    form: float
    pre_dry: float
    wash_and_dry: float
    cells: int
    start_margin: float
    slowest: float
    fastest: float

    @property
    def immersion(self) -> float:
        """The angle under the slurry."""
        return self.form + self.start_margin + math.pi / self.cells

    @property
    def frame(self) -> Frame:
        """What a new valve would not change."""
        discharge = math.tau - self.immersion - self.pre_dry - self.wash_and_dry
        return Frame(self.cells, self.start_margin, discharge, self.slowest, self.fastest)


class Plan(NamedTuple):
    """A number of drums, how they are set, and whether that works."""

    drums: int
    process: Process
    setting: Setting
    filtrate: float  # of them all
    obstacle: str | None
    new_valve: bool = False  # zones and level differ from the catalogue's

    def meets(self, duty: float) -> bool:
        """Whether it can run, and delivers this filtrate."""
        return self.obstacle is None and self.filtrate >= duty


class Selection(NamedTuple):
    """Both stages for one product."""

    first_stage: Setting
    needed_area: float
    rating: Rating
    chosen: Plan  # as the two stages leave it
    remedies: list[Plan]  # each meets the duty; none is sought if `chosen` does


def _first_stage(process: Process, product: Product) -> Setting:
    """The setting if the working zones could share their angles freely (Eq. 12)."""
    times, frame = process.times(product.cells), product.frame
    pre_dry = product.pre_dry if times.wash else 0.0
    working = product.form + product.wash_and_dry + product.pre_dry - pre_dry
    turning = min(working / sum(times), math.tau * product.fastest)
    form, wash = turning * times.form, turning * times.wash
    dry = working - form - wash
    return Setting(
        turning / math.tau, form + frame.entry, form, pre_dry, wash, dry, frame.discharge
    )


def _second_stage(process: Process, product: Product) -> Rating:
    return rate(process.times(product.cells), product.frame, product.immersion, product.pre_dry)


def _plan(process: Process, product: Product, setting: Setting, count: int) -> Plan:
    filtrate = count * product.area * process.flux(setting.speed)
    fault = obstacle(setting, process.times(product.cells), product.frame)
    return Plan(count, process, setting, filtrate, fault)


def _remedies(
    process: Process, product: Product, duty: float, count: int, least_thickness: float
) -> Iterator[Plan]:
    least, most = (math.ceil(1e4 * end - 1e-6) for end in (least_thickness, process.thickness))
    thinner = (tenths_of_mm / 1e4 for tenths_of_mm in reversed(range(least, most)))
    cakes = [process, *(replace(process, thickness=thickness) for thickness in thinner)]
    plans = [_plan(cake, product, _second_stage(cake, product).setting, count) for cake in cakes]

    def thickest(works: Callable[[Plan], bool]) -> Plan | None:
        return next(filter(works, plans), None)

    if same_count := thickest(lambda plan: plan.meets(duty)):
        yield same_count
    balanced = _plan(process, product, _first_stage(process, product), count)
    # A standard trough cannot be assumed to hold a higher level.
    if balanced.meets(duty) and balanced.setting.form <= product.form:
        yield balanced._replace(new_valve=True)
    if (runs := thickest(lambda plan: plan.obstacle is None)) and not runs.meets(duty):
        yield _plan(runs.process, product, runs.setting, math.ceil(count * duty / runs.filtrate))


def select(process: Process, product: Product, duty: float, least_thickness: float) -> Selection:
    """Count the drums for a filtrate duty, rate them on their own valve, and check the result.

    The first stage assumes ideal zones, so the second can fall short of it. The remedies are a
    thinner cake down to `least_thickness`, the first stage's valve, and more drums.
    """
    first = _first_stage(process, product)
    area = duty / process.flux(first.speed)
    rating = _second_stage(process, product)
    chosen = _plan(process, product, rating.setting, math.ceil(area / product.area))
    if chosen.meets(duty):
        return Selection(first, area, rating, chosen, [])
    remedies = list(_remedies(process, product, duty, chosen.drums, least_thickness))
    return Selection(first, area, rating, chosen, remedies)
