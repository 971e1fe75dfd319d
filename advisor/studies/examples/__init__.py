"""The papers' cases, in a folder for each command."""

from pathlib import Path

from advisor.config.section import did_you_mean
from advisor.errors import InputError


def examples(command: str) -> dict[str, Path]:
    """The files of a command's examples, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / command).iterdir())}


def choose_input(command: str, path: Path | None, example: str | None) -> Path:
    """The user's file or the example that was asked for, whichever was given."""
    shipped = examples(command)
    if path is not None and example is None:
        return path
    if path is not None or example is None:
        raise InputError(f"give either a file or --example with one of: {', '.join(shipped)}")
    if example not in shipped:
        raise InputError(f'there is no example "{example}"; {did_you_mean(example, shipped)}')
    return shipped[example]
