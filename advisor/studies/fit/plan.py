"""Walker's plan for a leaf test."""

import math
from random import Random

from advisor.reports.page import Chart, Paragraph, Table
from advisor.studies.findings import Findings, trace
from models.design.leaf_test import leaf_times

SPEEDS_RPM = (0.1, 0.2, 0.5, 0.7, 1.0)
_REPEATS = 2


def _to_the_second(time: float) -> int:
    return math.floor(time + 0.5 + 1e-9)  # halves go up, as in the paper


def plan(submergence: float, random: Random) -> Findings:
    """Each speed twice, in random order, so that an ageing sample cannot pass for a trend."""
    times = {rpm: [*map(_to_the_second, leaf_times(rpm / 60, submergence))] for rpm in SPEEDS_RPM}
    order = random.sample(SPEEDS_RPM * _REPEATS, _REPEATS * len(SPEEDS_RPM))
    tests = [
        {"speed_rpm": rpm, "form_time_s": times[rpm][0], "dry_time_s": times[rpm][1]}
        for rpm in order
    ]
    rows = [
        (str(number), f"{rpm:g}", *map(str, times[rpm]), "", "")
        for number, rpm in enumerate(order, 1)
    ]
    header = "test", "speed (rpm)", "form time (s)", "dry time (s)", "vacuum (kPa)", "filtrate (mL)"
    lines = [
        trace(name, ((rpm, pair[column]) for rpm, pair in times.items()), mode="lines+markers")
        for column, name in enumerate(("form", "dry"))
    ]
    return Findings(
        "Leaf test plan",
        {"submergence_pct": 100 * submergence, "tests": tests},
        [
            Paragraph(
                f"These times mimic a drum with {100 * submergence:g} % of its cloth submerged. "
                "Keep to this order, stir the sample throughout, and start each test on a clean "
                "cloth. Record the filtrate at the end of the form time. For compressibility, "
                "repeat the plan at half the vacuum."
            ),
            Table("Tests, in random order", header, rows),
            Chart("Times against drum speed", "drum speed (rpm)", "time (s)", lines),
        ],
    )
