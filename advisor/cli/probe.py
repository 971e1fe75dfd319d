"""`probe`: what each tag reads."""

import sys
from typing import Annotated

import typer

from advisor.cli.options import AsJson, PlantFile, print_json, quantity_option
from advisor.config.units import TIME
from advisor.errors import InputError


def command(
    path: PlantFile,
    name: Annotated[str | None, typer.Option("--filter", help="Only this filter.")] = None,
    wait: Annotated[str, typer.Option(help="The longest to wait for a tag.")] = "10 s",
    as_json: AsJson = False,
) -> None:
    """Show what each tag reads, and flag likely mistakes of unit or sign."""
    import asyncio
    import logging

    from advisor.commissioning import probe_report
    from advisor.commissioning.probe import probe
    from advisor.config.plant import load_running_plant
    from advisor.logs import log_to_stderr
    from advisor.reports.terminal import print_report

    seconds = wait_option(wait)
    plant = load_running_plant(path)
    filters = list(plant.filters) if name is None else [plant.choose_filter(name)]
    log_to_stderr(logging.WARNING)
    print(f"Listening for up to {seconds:g} s...", file=sys.stderr)
    result = asyncio.run(probe(plant, filters, seconds))
    if as_json:
        print_json(probe_report.as_json(result))
    else:
        print_report(list(probe_report.blocks(result)))
    if not result.is_clean:
        raise typer.Exit(2)


def wait_option(text: str) -> float:
    """The seconds that ``--wait`` means, which may be a bare number of them."""
    seconds = float(text) if text.replace(".", "", 1).isdecimal() else None
    if seconds is None:
        seconds = quantity_option("--wait", text, TIME)
    if seconds <= 0:
        raise InputError('--wait must be a time above zero, like "10 s"')
    return seconds
