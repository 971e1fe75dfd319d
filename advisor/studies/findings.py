"""What a design calculation hands to its command."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from advisor.reports.page import Block, Paragraph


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
