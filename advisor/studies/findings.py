"""What a design calculation hands to its command."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from advisor.errors import InputError
from advisor.reports.files import check_target
from advisor.reports.page import Block, Paragraph

_REPORT_FOOTER = b"<footer>filter-advisor "


class Findings(NamedTuple):
    """One result, as JSON and for reading."""

    title: str
    figures: dict[str, Any]  # each key names its unit
    blocks: list[Block]


def warning_blocks(warnings: Iterable[str]) -> list[Block]:
    """Warnings, set apart from the text."""
    return [Paragraph(warning, is_warning=True) for warning in warnings]


def trace(name: str, points: Iterable[tuple[float, float]], **style: Any) -> dict[str, Any]:
    """A line on a chart, unless `style` gives another mode."""
    pairs = list(points)
    x, y = [x for x, _ in pairs], [y for _, y in pairs]
    return {"name": name, "x": x, "y": y, "mode": "lines", **style}


def scientific(value: float, digits: int = 3) -> str:
    """A large number as a configuration writes it: ``5.42e11``."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def check_report_target(path: Path, others: Sequence[Path]) -> None:
    """Refuse a path that holds anything but an earlier report."""
    check_target("--report", path, others)
    if path.is_file() and (size := path.stat().st_size):
        with path.open("rb") as file:
            file.seek(max(0, size - 200))
            if _REPORT_FOOTER not in file.read():
                raise InputError(
                    f"--report: {path} exists and is not a report; choose another name"
                )
