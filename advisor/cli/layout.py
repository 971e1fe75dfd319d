"""`layout`: the number of cells or sectors, and the size of the hub."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import AsJson, FilterName, ReportFile
from advisor.cli.point import Level, Speed, Vacuum, point_options
from advisor.cli.study import ShowInput, present, ranged_option, show_example
from advisor.config import units
from advisor.errors import InputError


def command(
    plant_file: Annotated[
        Path | None, typer.Argument(metavar="[PLANT.toml]", help="The plant configuration.")
    ] = None,
    filter_name: FilterName = None,
    speed: Speed = None,
    level: Level = None,
    vacuum: Vacuum = None,
    elements: Annotated[
        int | None, typer.Option(min=2, max=1000, help="A new number of cells or sectors.")
    ] = None,
    inner_radius: Annotated[
        str | None, typer.Option(help='A new inner radius for a disc, like "0.6 m".')
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(help="Study a shipped filter: bou-40, ukraina-80 or ukraina-80-small-hub."),
    ] = None,
    show_input: ShowInput = False,
    as_json: AsJson = False,
    report: ReportFile = None,
) -> None:
    """Filtrate against the number of cells or sectors and the inner radius."""
    from advisor.config.plant import load_plant
    from advisor.studies.blowback import running_point
    from advisor.studies.examples import choose_input
    from advisor.studies.layout import study
    from models.geometry import Disc

    if show_input:
        show_example("layout", example)
        return
    path = choose_input("layout", plant_file, example)
    plant = load_plant(path)
    name = plant.choose_filter(filter_name)
    config = plant.filters[name]
    point = running_point(config, *point_options(config, speed, level, vacuum))
    new = config.geometry()
    if hub := ranged_option("--inner-radius", inner_radius, units.LENGTH, "1 mm", "20 m"):
        if not isinstance(new, Disc):
            raise InputError(f"--inner-radius is for discs, and {name} is a drum")
        new = replace(new, inner_radius=hub)
    new = replace(new, elements=elements or new.elements)
    present(study(name, config, point, new), as_json, report, [path])
