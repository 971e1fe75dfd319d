"""`size`: a filter for a duty."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import AsJson, ReportFile
from advisor.cli.study import ShowInput, present, show_example
from advisor.errors import InputError

_MOST_FILTERS = 200


def command(
    case_file: Annotated[
        Path | None, typer.Argument(metavar="[CASE.toml]", help="The duty and the method.")
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(
            help="Run a shipped case: aluminosilicate, aluminosilicate-no-cloth, rating, koleva, "
            "geankoplis or funnel."
        ),
    ] = None,
    show_input: ShowInput = False,
    plant: Annotated[
        Path | None,
        typer.Option(help="Also write the result as a plant configuration; never overwritten."),
    ] = None,
    as_json: AsJson = False,
    report: ReportFile = None,
) -> None:
    """Size a filter for a duty, rate an installed one, or choose from a catalogue."""
    from advisor.config.toml import read_toml
    from advisor.reports.files import check_target, written_whole
    from advisor.studies.examples import choose_input
    from advisor.studies.size.methods import solve
    from advisor.studies.size.plant import plant_configuration

    if show_input:
        show_example("size", example)
        return
    path = choose_input("size", case_file, example)
    case = read_toml(path)
    findings, design = solve(case, path)
    if plant is None:
        present(findings, as_json, report, [path])
        return

    check_target("--plant", plant, [path])
    if plant.exists():
        raise InputError(f"--plant: {plant} exists already; remove it, or choose another name")
    if design is None:
        raise InputError("--plant needs a drum and its zones; use method area, rating or selection")
    if design.count > _MOST_FILTERS:
        raise InputError(f"--plant: {design.count} drums are too many for one file; check the duty")
    with written_whole(plant) as file:
        file.write(plant_configuration(design, case))
        present(findings, as_json, report, [path, plant])
    print(f"Wrote {plant}.", file=sys.stderr)
