"""A table on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qbench.report.grids import Grid, claims_grid, result_grids
from qbench.tables.summary import Summary

STYLES = {"reproduced": "green", "supported": "green", "better": "cyan", "worse": "red", "not supported": "red"}


def print_table(summary: Summary) -> None:
    console = _console()
    for line in summary.headlines:
        console.print(line, soft_wrap=True)
    console.print(summary.title, style="bold")
    for caveat in summary.caveats:
        console.print(caveat, style="yellow")
    for grid in [*result_grids(summary), claims_grid(summary)]:
        print_grid(grid)
    for note in summary.notes:
        console.print(note, soft_wrap=True)


def print_grid(grid: Grid, unbroken: int | None = None) -> None:
    """Column number `unbroken` is never wrapped, so that its cells can be copied."""
    if not grid.rows:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(grid.header):
        table.add_column(Text(name), overflow="fold", no_wrap=index == unbroken)
    for row in grid.rows:
        table.add_row(*(Text(cell, style=STYLES.get(cell, "")) for cell in row))
    _console().print(table)


def _console() -> Console:
    width = None if Console().is_terminal else 200  # a file or a pipe has no edge to wrap at
    return Console(markup=False, highlight=False, emoji=False, width=width)
