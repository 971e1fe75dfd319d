"""Leaf tests made from known constants, by the textbook's equation."""

import math

AREA, VISCOSITY, SOLIDS = 0.01, 1e-3, 42.0
OPTIONS = "--area", "0.01 m2", "--viscosity", "1 cP", "--solids-per-filtrate", "42 kg/m3"
TIMES = 23, 32, 45, 113, 225


def volume(time, pressure, cake=5e11, cloth=4e10):
    """The root of t = a V^2 + b V [m3]."""
    a = VISCOSITY * cake * SOLIDS / (2 * AREA**2 * pressure)
    b = VISCOSITY * cloth / (AREA * pressure)
    return (math.sqrt(b * b + 4 * a * time) - b) / (2 * a)


def csv_text(kilopascals=(30, 50, 70), times=TIMES, compressibility=0.35, cloth=4e10):
    """A clean file of a cake with 5e11 m/kg at 50 kPa."""
    rows = (
        f"{t},{1e6 * volume(t, 1e3 * p, 5e11 * (p / 50) ** compressibility, cloth):.4f},{p}\n"
        for p in kilopascals
        for t in times
    )
    return "time (s),filtrate (mL),vacuum (kPa)\n" + "".join(rows)
