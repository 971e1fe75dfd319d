"""The manual's table of outputs is the code's. Run this file to rewrite it."""

import re
from pathlib import Path

from advisor.core.outputs import OUTPUTS

PAGE = Path(__file__).parents[2] / "docs" / "outputs.md"
TABLE = re.compile(r"^\| key \| unit \|.*?\n(?!\|)", re.DOTALL | re.MULTILINE)


def table():
    rows = ["| key | unit | OPC UA | metric | meaning |", "| --- | --- | --- | --- | --- |"]
    for output in OUTPUTS:
        unit = output.unit.symbol if output.unit else ""
        metric = f"`{output.metric}`" if output.metric else ""
        states = ", ".join(f"`{state}`" for state in output.states)
        meaning = f"{output.meaning}: {states}" if states else output.meaning
        rows.append(f"| `{output.key}` | {unit} | `{output.node}` | {metric} | {meaning} |")
    return "\n".join(rows) + "\n"


def test_the_table_is_current():
    assert TABLE.search(PAGE.read_text(encoding="utf-8"))[0] == table()


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
