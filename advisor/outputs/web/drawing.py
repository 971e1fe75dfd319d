"""A filter seen along its shaft, as angles and lengths for the page to draw.

Angles run from bottom dead centre in the direction of rotation [rad].
"""

import math
from itertools import pairwise
from typing import Any

from advisor.config.filter import FilterConfig
from models.geometry import half_immersion, vacuum_on_angle, zones

_OUTLINE_STEPS = 72


def drawing(config: FilterConfig, level: float | None) -> dict[str, Any]:
    """The build, and the zones at this level. With no level there are no zones."""
    geometry = config.geometry()
    arcs = [] if level is None else _zones(config, level)
    return {
        "kind": config.kind,
        "radius": geometry.radius,
        "inner_radius": geometry.inner_radius,
        "elements": geometry.elements,
        "gap": geometry.gap,
        "zones": arcs,
        "cake": _cake(arcs),
    }


def _zones(config: FilterConfig, level: float) -> list[dict[str, Any]]:
    """The zones as a point on the rim meets them, at the trailing edge of its element."""
    geometry, valve = config.geometry(), config.valve.model()
    angles = zones(geometry, valve, level)
    leaves = half_immersion(geometry, level, geometry.radius)
    starts = -min(leaves, vacuum_on_angle(geometry, valve, level))
    vacuum_off = leaves + angles.drain
    wash_ends = vacuum_off - angles.dry
    edges = (
        starts,
        leaves,
        max(leaves, wash_ends - valve.wash),
        wash_ends,
        vacuum_off,
        min(vacuum_off + valve.discharge, starts + math.tau),
    )
    names = ("form", "drain", "wash", "dry", "discharge")
    return [
        {"name": name, "from": start, "to": end}
        for name, (start, end) in zip(names, pairwise(edges), strict=True)
        if end - start > 1e-6
    ]


def _cake(arcs: list[dict[str, Any]]) -> list[tuple[float, float]]:
    """The cake's outline as (angle, share of its final thickness), growing as a square root."""
    if not arcs or arcs[0]["name"] != "form":
        return []
    start, formed = arcs[0]["from"], arcs[0]["to"]
    end = max(arc["to"] for arc in arcs if arc["name"] != "discharge")
    angles = (start + (end - start) * step / _OUTLINE_STEPS for step in range(_OUTLINE_STEPS + 1))
    return [
        (round(angle, 3), round(min(1.0, math.sqrt((angle - start) / (formed - start))), 2))
        for angle in angles
    ]
