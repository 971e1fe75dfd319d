"""Drums with their setting, put through the forward model as a check on the sizing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from advisor.studies.findings import Findings
from models.cycle import Cake, Conditions, Machine, revolution
from models.design.sizing import Frame, Process, Setting, StageTimes, wet_cake_flow
from models.geometry import Drum

ZONES = {
    "form": "forming",
    "pre_dry": "pre-drying",
    "wash": "washing",
    "dry": "drying",
    "dead": "discharge and dead",
}
_AGREEMENT = 0.02
THIN = 3e-3  # assumed: a scraper seldom lifts less


@dataclass(frozen=True)
class Design:
    """Identical drums, and how they are to be run."""

    process: Process
    frame: Frame
    setting: Setting
    drum: Drum
    count: int

    @property
    def times(self) -> StageTimes:
        """What the cake needs in each zone."""
        return self.process.times(self.frame.cells)

    @property
    def filtrate(self) -> float:
        """Of all the drums, after fouling [m3/s]."""
        return self.count * self.drum.gross_area * self.process.flux(self.setting.speed)

    @property
    def dry_solids(self) -> float:
        """Of all the drums, after fouling [kg/s]."""
        return self.filtrate * self.process.slurry.solids_per_filtrate

    @property
    def level(self) -> float:
        """Slurry depth above the lowest point of the drum [m]."""
        return self.setting.level(self.drum.radius)

    @property
    def machine(self) -> Machine:
        """One drum, for the forward model."""
        return self.setting.machine(self.drum, self.process.wash)

    @cached_property
    def cake(self) -> Cake:
        """What one drum makes on a clean cloth, by the model that the daemon uses."""
        point = Conditions(self.setting.speed, self.level, self.process.vacuum)
        return revolution(self.machine, self.process.slurry, point)

    @property
    def checked_filtrate(self) -> float:
        """`filtrate` by the forward model, which follows every point of a cell [m3/s]."""
        return self.count * self.process.fouling_factor * self.cake.form_filtrate

    def figures(self, discharge_moisture: float | None) -> dict[str, Any]:
        """The design as JSON, with flows after fouling."""
        setting, times = self.setting, self.times
        wet_cake = discharge_moisture and wet_cake_flow(self.dry_solids, discharge_moisture)
        return {
            "count": self.count,
            "area_m2": self.count * self.drum.gross_area,
            "radius_m": self.drum.radius,
            "length_m": self.drum.length,
            "speed_rpm": 60 * setting.speed,
            "cycle_s": 1 / setting.speed,
            "level_m": self.level,
            "immersion_deg": math.degrees(setting.immersion),
            "vacuum_kpa": self.process.vacuum / 1e3,
            "cake_thickness_mm": 1e3 * self.process.thickness,
            "form_time_s": times.form,
            "wash_time_s": times.wash or None,
            "dry_time_s": times.dry,
            "zones_deg": {zone: math.degrees(getattr(setting, zone)) for zone in ZONES},
            "filtrate_m3_h": 3600 * self.filtrate,
            "dry_solids_t_h": 3.6 * self.dry_solids,
            "wet_cake_t_h": wet_cake and 3.6 * wet_cake,
            "fouling_factor": self.process.fouling_factor,
            "check": {
                "filtrate_m3_h": 3600 * self.checked_filtrate,
                "cake_thickness_mm": 1e3 * self.cake.thickness,
                "thinnest_cake_mm": 1e3 * self.cake.thinnest,
                "wash_adequacy": self.cake.wash_adequacy,
            },
        }

    def doubts(self) -> Iterator[str]:
        """What an engineer should look at twice."""
        if (gap := self.checked_filtrate / self.filtrate - 1) < -_AGREEMENT:
            yield (
                f"The forward model gives {-100 * gap:.0f} % less filtrate than the sizing method, "
                "which overlooks how unevenly wide cells form cake. Allow for it, or add cells."
            )
        if self.cake.thinnest < THIN:
            yield f"The thinnest cake is {1e3 * self.cake.thinnest:.1f} mm, and may not discharge."
        for zone in ("form", "wash"):
            cells = getattr(self.setting, zone) * self.frame.cells / math.tau
            if 0 < round(cells, 1) < 2:
                yield f"The {ZONES[zone]} zone spans {cells:.1f} cells; the rule is two or more."


class Sizing(NamedTuple):
    """A method's answer, with the design if it has one that a configuration can hold."""

    findings: Findings
    design: Design | None = None
