"""`init`: a first configuration."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Kind(StrEnum):
    """The kinds of filter."""

    DRUM = "drum"
    DISC = "disc"


def command(
    path: Annotated[
        Path, typer.Argument(metavar="[PLANT.toml]", help="The new file; never overwritten.")
    ] = Path("plant.toml"),
    kind: Annotated[Kind, typer.Option(help="The kind of filter.")] = Kind.DRUM,
) -> None:
    """Write a commented configuration for a drum or a disc filter."""
    from advisor.commissioning.template import first_configuration, write_new

    write_new(path, first_configuration(kind))
    print(f"Wrote {path}, for a {kind} filter. Replace its example figures with yours, then:")
    print(f'  filter-advisor check "{path}"')
