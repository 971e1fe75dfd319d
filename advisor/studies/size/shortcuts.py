"""The two methods that need no zones: a given cycle, and scale-up from a funnel."""

from advisor.errors import InputError
from advisor.reports.page import Block, Chart, Paragraph, Table
from advisor.studies.findings import Findings, trace, warning_blocks
from advisor.studies.size.cases import CycleCase, EmpiricalCase
from advisor.studies.size.design import THIN, Sizing
from advisor.studies.size.tables import against_duty
from models.design.sizing import flux_at_cycle, funnel_speed
from models.formation import cake_thickness, formation_law

_LABELS = {
    "area_m2": "Area (m2)",
    "needed_area_m2": "Area for the duty (m2)",
    "speed_rpm": "Speed (rpm)",
    "cycle_s": "Cycle (s)",
    "cake_thickness_mm": "Cake thickness (mm)",
    "filtrate_m3_h": "Filtrate (m3/h)",
    "solids_flux_kg_m2_h": "Dry solids per area (kg/m2 h)",
    "dry_solids_t_h": "Dry solids (t/h)",
    "fouling_factor": "Fouling factor",
}


def _table(values: dict[str, float | None]) -> Table:
    rows = [(_LABELS[key], f"{value:.4g}") for key, value in values.items() if value is not None]
    return Table("Result", ("", "value"), rows)


def size_at_cycle(case: CycleCase) -> Sizing:
    """The textbook's area, for a drum or a disc whose speed and submergence are chosen."""
    slurry, cycle = case.slurry.model(), case.cycle
    law, duty = formation_law(slurry, cycle.vacuum), case.duty.filtrate_flow(slurry)

    def area(speed: float) -> float:
        return duty / (case.duty.fouling_factor * flux_at_cycle(law, 1 / speed, cycle.submergence))

    thickness = cake_thickness(cycle.submergence / cycle.speed, law)
    values: dict[str, float | None] = {
        "area_m2": area(cycle.speed),
        "speed_rpm": 60 * cycle.speed,
        "cycle_s": 1 / cycle.speed,
        "cake_thickness_mm": 1e3 * thickness,
        "filtrate_m3_h": 3600 * duty,
        "dry_solids_t_h": 3.6 * duty * slurry.solids_per_filtrate,
        "fouling_factor": case.duty.fouling_factor,
    }
    thin = f"A cake of {1e3 * thickness:.2g} mm may not discharge; try a lower speed."
    warnings = [thin] if thickness < THIN else []
    speeds = [cycle.speed * percent / 100 for percent in range(25, 301, 5)]
    lines = [
        trace("area", ((60 * speed, area(speed)) for speed in speeds)),
        trace("this cycle", [(60 * cycle.speed, area(cycle.speed))], mode="markers"),
    ]
    blocks: list[Block] = [
        Paragraph("This method allows nothing for washing, drying or the width of a cell."),
        *warning_blocks(warnings),
        _table(values),
        Chart("Area against speed", "speed (rpm)", "area (m²)", lines),
    ]
    figures = {"method": case.method, **values, "warnings": warnings}
    return Sizing(Findings("Area at a given cycle", figures, blocks))


def scale_from_funnel(case: EmpiricalCase) -> Sizing:
    """The Ukrainian method's section 7: each revolution repeats the funnel's cake."""
    funnel, drum, duty = case.funnel, case.drum, case.duty
    speed = funnel_speed(funnel.form_time, drum.form)
    slowest, fastest = drum.speed
    if not slowest <= speed <= fastest:
        raise InputError(
            f"this duty is not feasible: forming for {funnel.form_time:.4g} s means "
            f"{60 * speed:.3g} rpm, outside the drive's {60 * slowest:.3g} to {60 * fastest:.3g} "
            f"rpm. Test a {'thinner' if speed < slowest else 'thicker'} cake, or set drum.speed."
        )
    flux = duty.fouling_factor * speed * funnel.dry_solids / funnel.area
    values: dict[str, float | None] = {
        "speed_rpm": 60 * speed,
        "cycle_s": 1 / speed,
        "solids_flux_kg_m2_h": 3600 * flux,
        "area_m2": drum.area,
        "dry_solids_t_h": drum.area and 3.6 * flux * drum.area,
        "needed_area_m2": duty.dry_solids and duty.dry_solids / flux,
        "fouling_factor": duty.fouling_factor,
    }
    warnings = []
    if drum.area and duty.dry_solids and flux * drum.area < duty.dry_solids:
        warnings.append(f"The drum falls {against_duty(flux * drum.area, duty.dry_solids)}.")
    widest = 1.5 * max(drum.area or 1.0, (duty.dry_solids or 0.0) / flux)
    line = trace("dry solids", ((area, 3.6 * flux * area) for area in (0, widest)))
    blocks: list[Block] = [
        Paragraph(
            "This holds only at the funnel's concentration, temperature, vacuum and form time."
        ),
        *warning_blocks(warnings),
        _table(values),
        Chart("Output against area", "area (m²)", "dry solids (t/h)", [line]),
    ]
    figures = {"method": case.method, **values, "warnings": warnings}
    return Sizing(Findings("Scale-up from a funnel", figures, blocks))
