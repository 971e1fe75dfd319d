"""A report's paragraphs and tables, printed."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Column
from rich.table import Table as RichTable

from advisor.reports.page import Block, Paragraph, Table


def print_report(blocks: Sequence[Block]) -> None:
    """Print to standard output. Charts are left out, and no text is read as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    for block in blocks:
        if isinstance(block, Paragraph):
            console.print("Warning: " * block.is_warning + block.text, soft_wrap=True)
        elif isinstance(block, Table):
            columns = (Column(heading, overflow="fold") for heading in block.header)
            table = RichTable(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
            for row in block.rows:
                table.add_row(*row)
            console.print(block.title, style="bold")
            console.print(table)
