"""Output files that appear whole or not at all, and never in an input's place."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from advisor.errors import InputError


def check_target(option: str, path: Path, others: Iterable[Path]) -> None:
    """Refuse, before any work is done, a path that is among `others` or cannot be a file."""
    for other in others:
        both_exist = path.exists() and other.exists()
        if path.samefile(other) if both_exist else path.resolve() == other.resolve():
            raise InputError(f"{option}: this would overwrite {other}; choose another name")
    if path.is_dir():
        raise InputError(f"{option}: {path} is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{option}: there is no folder {path.parent}; create it first")


@contextmanager
def written_whole(path: Path) -> Iterator[TextIO]:
    """A UTF-8 file that takes the place of `path` only if the block finishes."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with _opened(path, path) as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with _opened(draft, path) as file:
            yield file
        try:
            draft.replace(target)
        except OSError as error:  # on Windows, while a spreadsheet has it open
            raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _opened(path: Path, shown: Path) -> TextIO:
    try:
        return path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write {shown}: {error.strerror}") from None
