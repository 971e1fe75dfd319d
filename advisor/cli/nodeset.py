"""`nodeset`: the OPC UA server's nodes as a file, for engineering a SCADA offline."""

from pathlib import Path
from typing import Annotated

import typer

from advisor.cli.options import PlantFile


def command(
    plant_file: PlantFile,
    out: Annotated[
        Path | None, typer.Option("--out", help="Write the file here, not to standard output.")
    ] = None,
) -> None:
    """Export the OPC UA server's types and filters as a NodeSet2 file."""
    from advisor.config.plant import load_plant
    from advisor.outputs.opcua.nodeset import nodeset
    from advisor.reports.files import check_target, written_whole

    text = nodeset(load_plant(plant_file).filters)
    if out is None:
        print(text, end="")
        return
    check_target("--out", out, [plant_file])
    with written_whole(out) as file:
        file.write(text)
