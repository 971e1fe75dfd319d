"""`check`: everything that can be found wrong with a configuration without a network."""

from advisor.cli.options import PlantFile


def command(plant_file: PlantFile) -> None:
    """Check a configuration, offline, and list every error in it."""
    from advisor.config.plant import load_plant
    from advisor.config.plausibility import doubts

    plant = load_plant(plant_file)
    print(f"{plant_file} is valid.")
    for name, config in plant.filters.items():
        tags = ", ".join(config.tags) or "none"
        print(f"  {name}: {config.kind} filter, {config.objective}; tags: {tags}")
        for key, message in doubts(config):
            print(f"    warning: {key}: {message}")
    if needs := list(plant.problems_running()):
        print("It serves predict and replay as it is. To run it live:")
        for key, message in needs:
            print(f"  {key}: {message}")
