"""The commented configuration that a plant starts from."""

from pathlib import Path

from jinja2 import Environment, PackageLoader

from advisor.errors import InputError


def first_configuration(kind: str) -> str:
    """The text for one drum or one disc filter."""
    environment = Environment(
        loader=PackageLoader("advisor.commissioning", ""),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("plant.toml.j2").render(kind=kind)


def write_new(path: Path, text: str) -> None:
    """Write a file that does not exist yet, wholly or not at all."""
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is; name a new file") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            file.write(text)
    except OSError:
        path.unlink()
        raise
