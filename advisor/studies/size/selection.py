"""Koleva's selection over a whole catalogue."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from advisor.errors import InputError
from advisor.reports.page import Block, Paragraph, Table
from advisor.studies.findings import Findings, warning_blocks
from advisor.studies.size.cases import SelectionCase
from advisor.studies.size.catalogue import Entry, load_catalogue
from advisor.studies.size.design import Design, Sizing
from advisor.studies.size.tables import against_duty, degrees, design_blocks
from models.design.selection import Plan, Selection, select


class _Candidate(NamedTuple):
    name: str
    entry: Entry
    selection: Selection

    def design(self, plan: Plan) -> Design:
        frame = self.entry.product.frame
        return Design(plan.process, frame, plan.setting, self.entry.drum, plan.drums)

    def cost(self, plan: Plan) -> tuple[float, int, bool]:
        return plan.drums * self.entry.area, plan.drums, plan.new_valve

    def describe(self, plan: Plan) -> str:
        change = "the standard valve"
        if plan.new_valve:
            level = self.design(plan).level
            change = f"the first stage's zones, on a new valve at a level of {level:.3g} m"
        elif (idle := self.entry.form - plan.setting.form) > math.radians(0.5):
            change = f"forming shortened by {degrees(idle)}"
        return (
            f"{plan.drums} x {self.name} at {60 * plan.setting.speed:.3f} rpm, with a cake of "
            f"{1e3 * plan.process.thickness:.1f} mm and {change}"
        )


def select_drums(case: SelectionCase) -> Sizing:
    """Both stages for every entry. Of the plans that work, that with the least area leads."""
    duty, moisture = case.filtrate_duty, case.slurry.discharge_moisture
    candidates = [
        _Candidate(name, entry, select(case.process, entry.product, duty, case.cake.thinnest))
        for name, entry in load_catalogue(case.catalogues).items()
    ]
    faults = [fault for each in candidates if (fault := _fault(each, duty))]
    options = [
        (each, plan)
        for each in candidates
        for plan in each.selection.remedies or [each.selection.chosen]
        if plan.meets(duty)
    ]
    if not options:
        raise InputError(
            "this duty is not feasible with any drum in the catalogue, even with a cake of "
            f"{1e3 * case.cake.thinnest:.3g} mm:\n  " + "\n  ".join(faults)
        )
    options.sort(key=lambda option: option[0].cost(option[1]))
    designs = [each.design(plan) for each, plan in options]

    warnings = [*faults, *designs[0].doubts()]
    figures = {
        "method": case.method,
        "duty_filtrate_m3_h": 3600 * duty,
        "candidates": [_figures(each, duty) for each in candidates],
        "design": designs[0].figures(moisture),
        "options": [
            {"type": each.name, "summary": each.describe(plan), **design.figures(moisture)}
            for (each, plan), design in zip(options, designs, strict=True)
        ],
        "warnings": warnings,
    }
    leading = {f"option {number}": design for number, design in enumerate(designs[:4], 1)}
    blocks: list[Block] = [
        Paragraph(f"The duty is {3600 * duty:.4g} m3/h of filtrate."),
        *warning_blocks(warnings),
        Paragraph("What would work:"),
        *(
            Paragraph(f"({number}) {each.describe(plan)}: {against_duty(plan.filtrate, duty)}.")
            for number, (each, plan) in enumerate(options, 1)
        ),
        *_stages(candidates, duty),
        *design_blocks(leading, moisture),
        *_sources(candidates),
    ]
    return Sizing(Findings("Selection from the catalogue", figures, blocks), designs[0])


def _fault(candidate: _Candidate, duty: float) -> str | None:
    plan = candidate.selection.chosen
    faults = []
    if plan.filtrate < duty:
        faults.append(f"they fall {against_duty(plan.filtrate, duty)}")
    if plan.obstacle is not None:
        faults.append(plan.obstacle)
    if not faults:
        return None
    return (
        f"The first stage asks for {plan.drums} x {candidate.name}, but on the standard valve "
        f"{'. Also, '.join(faults)}."
    )


def _figures(candidate: _Candidate, duty: float) -> dict[str, Any]:
    first, area, rating, plan, _ = candidate.selection
    return {
        "type": candidate.name,
        "source": candidate.entry.source,
        "inferred": list(candidate.entry.inferred),
        "first_stage": {
            "area_m2": area,
            "speed_rpm": 60 * first.speed,
            "cycle_s": 1 / first.speed,
            "form_deg": math.degrees(first.form),
        },
        "second_stage": {
            "count": plan.drums,
            "speed_rpm": 60 * plan.setting.speed,
            "cycle_s": 1 / plan.setting.speed,
            "form_deg": math.degrees(plan.setting.form),
            "limited_by": rating.limit,
            "filtrate_m3_h": 3600 * plan.filtrate,
            "shortfall_pct": max(0.0, 100 * (1 - plan.filtrate / duty)),
            "obstacle": plan.obstacle,
            "meets_duty": plan.meets(duty),
        },
    }


def _stages(candidates: list[_Candidate], duty: float) -> list[Table]:
    first_rows, second_rows = [], []
    for name, entry, (first, area, rating, plan, _) in candidates:
        speed = plan.setting.speed
        first_rows.append(
            (
                name,
                f"{60 * first.speed:.3f}",
                f"{1 / first.speed:.1f}",
                f"{area:.2f}",
                f"{plan.drums}",
            )
        )
        second_rows.append(
            (
                name,
                f"{60 * speed:.3f}",
                "{:.3g} to {:.3g}".format(*(60 * end for end in entry.speed)),
                rating.limit,
                f"{3600 * plan.filtrate:.4g}",
                f"{100 * plan.filtrate / duty:.1f} %",
            )
        )
    return [
        Table(
            "First stage: ideal zones",
            ("type", "rpm", "cycle (s)", "area (m2)", "drums"),
            first_rows,
        ),
        Table(
            "Second stage: the standard valve",
            ("type", "rpm", "drive (rpm)", "limited by", "m3/h", "of duty"),
            second_rows,
        ),
    ]


def _sources(candidates: list[_Candidate]) -> Iterator[Paragraph]:
    for name, entry, _ in candidates:
        inferred = f" Inferred, not in the source: {', '.join(entry.inferred)}." * bool(
            entry.inferred
        )
        yield Paragraph(f"{name}: {entry.source}.{inferred}")
