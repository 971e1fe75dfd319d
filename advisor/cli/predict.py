"""`predict`: the outputs at one steady point."""

from typing import Annotated

import typer

from advisor.cli.options import AsJson, FilterName, PlantFile, print_json, quantity_option
from advisor.config import units


def command(
    plant_file: PlantFile,
    speed: Annotated[str, typer.Option(help='Rotation speed, like "0.5 rpm".')],
    level: Annotated[str, typer.Option(help='Slurry depth above the lowest point, like "1.2 m".')],
    vacuum: Annotated[str, typer.Option(help='Depth below the atmosphere, like "65 kPa".')],
    filter_name: FilterName = None,
    as_json: AsJson = False,
) -> None:
    """What if: the outputs at one steady point, from the configured constants alone."""
    from advisor.config.plant import load_plant
    from advisor.core.outputs import OUTPUTS, published
    from advisor.core.step import predict

    point = (
        quantity_option("--speed", speed, units.SPEED),
        quantity_option("--level", level, units.LENGTH),
        quantity_option("--vacuum", vacuum, units.PRESSURE),
    )
    plant = load_plant(plant_file)
    name = plant.choose_filter(filter_name)
    values = published(predict(plant.filters[name], *point))
    if as_json:
        print_json(values)
        return

    print(f"{name} at {speed}, level {level}, vacuum {vacuum}, with no margin for uncertainty\n")
    for output in OUTPUTS:
        if output.unit is not None and (value := values[output.key]) is not None:
            label = output.name.replace("_", " ")
            print(f"  {label:<22}{value:>10.4g} {output.unit.symbol}".rstrip())
    for key in ("reason", "blowback_note"):
        if values[key] is not None:
            print(f"\n{values[key]}")
