"""A design, written as a plant configuration."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from advisor.studies.size.design import Design


def _angle(radians: float) -> str:
    return f"{math.degrees(radians):.3f} deg"


def _rounded_down(value: float) -> str:
    """A limit that the design itself must still meet once it is rounded."""
    return f"{math.floor(100 * value * (1 - 1e-4)) / 100:g}"


def _tables(design: Design, case: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    drum, frame, valve = design.drum, design.frame, design.machine.valve
    shell = {"radius": f"{drum.radius:.6g} m", "length": f"{drum.length:.5g} m"}
    yield "", {"kind": "drum", **shell, "cells": drum.elements}
    zones = {
        "design_level": f"{design.level:.5g} m",
        "start_margin": _angle(valve.start_margin),
        "discharge": _angle(valve.discharge),
    }
    if valve.final_dry is not None:
        zones |= {"wash": _angle(valve.wash), "final_dry": _angle(valve.final_dry)}
    yield ".valve", zones
    # As the user wrote them, in the user's units.
    yield from ((f".{name}", case[name]) for name in ("slurry", "wash") if name in case)
    limits = {
        "speed": [f"{60 * end:.6g} rpm" for end in (frame.slowest, frame.fastest)],
        "min_thickness": f"{_rounded_down(1e3 * design.cake.thinnest)} mm",
        "min_dry_time": f"{_rounded_down(design.times.dry)} s",
    }
    yield ".limits", limits


def plant_configuration(design: Design, case: Mapping[str, Any]) -> str:
    """TOML for `check` and `predict`, with a filter for each drum. `case` is the file as read."""
    point = (
        f'--speed "{60 * design.setting.speed:.5g} rpm" --level "{design.level:.5g} m" '
        f'--vacuum "{design.process.vacuum / 1e3:.5g} kPa"'
    )
    lines = [
        "# Written by filter-advisor size. The design point is:",
        f"#   filter-advisor predict PLANT.toml --filter F1 {point}",
        "# predict assumes a clean cloth. The duty is its dry solids, times the number of drums,",
        f"# times the fouling factor of {design.process.fouling_factor:g}.",
        "# min_thickness is the thinnest cake of the design. Add gap and tags once it is built.",
    ]
    for number in range(1, design.count + 1):
        for name, table in _tables(design, case):
            lines += ["", f"[filters.F{number}{name}]"]
            lines += [f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in table.items()]
    return "\n".join(lines) + "\n"
