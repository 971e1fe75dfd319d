"""Values that are possible but unusual, and so more likely a slip of a unit or an exponent."""

from collections.abc import Iterator

from advisor.config.filter import FilterConfig
from advisor.config.section import Problem
from models.cycle import speed_for_thickness
from models.formation import formation_law
from models.geometry import zones

_USUAL = {
    "radius": (0.1, 4.0, "0.1 to 4 m"),
    "slurry.solid_density": (800.0, 12_000.0, "800 to 12,000 kg/m3"),
    "slurry.liquid_density": (600.0, 2000.0, "600 to 2,000 kg/m3"),
    "slurry.viscosity": (1e-4, 0.2, "0.1 to 200 cP"),
    "slurry.cake_resistance": (1e7, 1e13, "1e7 to 1e13 m/kg"),
    "limits.min_thickness": (5e-4, 0.05, "0.5 to 50 mm"),
    "limits.fastest": (0.02 / 60, 15 / 60, "0.02 to 15 rpm"),
}


def doubts(config: FilterConfig) -> Iterator[Problem]:
    """Warnings about a valid filter."""
    for path, (low, high, usual) in _USUAL.items():
        table, _, key = path.rpartition(".")
        value = getattr(getattr(config, table) if table else config, key)
        if value is not None and not low <= value <= high:
            yield Problem(path.replace("fastest", "speed"), f"is outside the usual {usual}")

    slurry, level, limits = config.slurry, config.valve.design_level, config.limits
    if slurry.cake_resistance is None or slurry.at_vacuum is None or level is None:
        return
    angle = zones(config.geometry(), config.valve.model(), level).least_form
    law = formation_law(slurry.model(), slurry.at_vacuum)
    if (n1 := speed_for_thickness(angle, limits.min_thickness, law)) < limits.slowest:
        yield Problem(
            "limits.min_thickness",
            f"needs {n1 * 60:.2g} rpm by the leaf test, which is below the drive's range",
        )
