"""`filter-advisor blowback`."""

from functools import partial
from typing import Annotated

import typer

from advisor.cli.options import (
    AsJson,
    FilterName,
    PlantFile,
    ReportFile,
    print_json,
    quantity_option,
)
from advisor.config import units
from advisor.errors import InputError

# Each option's dimension, and a range that only a slip of the sign or the unit would leave.
_QUANTITIES = {
    "--speed": (units.SPEED, 0.001 / 60, 1.0, "0.001 to 60 rpm"),
    "--level": (units.LENGTH, 1e-3, 20.0, "1 mm to 20 m"),
    "--vacuum": (units.PRESSURE, 1e3, units.STANDARD_ATMOSPHERE, "1 to 101 kPa"),
    "--clean-at": (units.PRESSURE, 1e3, 20e5, "0.01 to 20 bar"),
}


def _quantity(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    dimension, least, most, in_words = _QUANTITIES[option]
    value = quantity_option(option, text, dimension)
    if not least <= value <= most:
        raise InputError(f'{option}: "{text}" is outside {in_words}; check its sign and its unit')
    return value


def command(
    plant_file: PlantFile,
    filter_name: FilterName = None,
    speed: Annotated[
        str | None, typer.Option(help='Like "0.5 rpm". Default: the reference, or the n1 speed.')
    ] = None,
    level: Annotated[
        str | None, typer.Option(help='Like "1.2 m". Default: the reference, or the usual level.')
    ] = None,
    vacuum: Annotated[
        str | None, typer.Option(help='Like "65 kPa". Default: the reference, or the leaf test.')
    ] = None,
    clean_at: Annotated[
        str | None,
        typer.Option(
            help='Calibrate adhesion: the least reservoir pressure, like "1.8 bar", at which the '
            "whole cake is seen to come off at this point."
        ),
    ] = None,
    as_json: AsJson = False,
    report: ReportFile = None,
) -> None:
    """Simulate the blow-back, calibrate adhesion and compare design changes."""
    from rich.console import Console
    from rich.progress import track

    from advisor.config.plant import load_plant
    from advisor.reports.files import check_target
    from advisor.reports.page import write_report
    from advisor.reports.terminal import print_report
    from advisor.studies import blowback, blowback_report

    given = _quantity("--speed", speed), _quantity("--level", level), _quantity("--vacuum", vacuum)
    observed = _quantity("--clean-at", clean_at)
    plant = load_plant(plant_file)
    name = plant.choose_filter(filter_name)
    config = plant.filters[name]
    if config.blowback is None:
        raise InputError(f"{name} has no blow-back to study; add a [filters.{name}.blowback] table")
    if report is not None:
        check_target("--report", report, [plant_file])

    console = Console(stderr=True)
    progress = partial(
        track,
        description="Comparing designs",
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    point = blowback.running_point(config, *given)
    study = blowback.run_study(config, config.blowback, point, observed, progress)
    blocks = blowback_report.as_blocks(study)
    if report is not None:
        write_report(report, f"Blow-back of {name}", blocks)
    if as_json:
        print_json(blowback_report.as_json(name, study))
    else:
        print_report(blocks)
