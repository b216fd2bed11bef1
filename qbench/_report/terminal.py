"""Prints a table on standard output, or gives it as plain text."""

import io
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qbench._judging.verdicts import ClaimVerdict, ReproductionVerdict
from qbench._report.summary import Summary
from qbench._report.table_views import claims_grid, result_grids
from qbench._report.text_table import Position, TextTable

FILE_WIDTH = 200  # a file or a pipe has no edge to wrap at
# Nothing in a user's text is read as markup.
PLAIN: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
STYLES: dict[str, str] = {
    ReproductionVerdict.REPRODUCED: "green",
    ReproductionVerdict.BETTER: "cyan",
    ReproductionVerdict.WORSE: "red",
    ReproductionVerdict.DIFFERENT: "yellow",
    ClaimVerdict.SUPPORTED: "green",
    ClaimVerdict.NOT_SUPPORTED: "red",
}


def print_table(summary: Summary) -> None:
    """Print a table's headlines, caveats, figures, claims and notes."""
    _print_table(summary, _console())


def table_text(summary: Summary) -> str:
    """Return what `print_table` writes to a file."""
    text = io.StringIO()
    _print_table(summary, Console(file=text, width=FILE_WIDTH, force_terminal=False, force_jupyter=False, **PLAIN))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).strip()


def _print_table(summary: Summary, console: Console) -> None:
    for line in summary.headlines:
        console.print(line, soft_wrap=True)
    console.print(summary.title, style="bold")
    for caveat in summary.caveats:
        console.print(caveat, style="yellow")
    grids = result_grids(summary)
    for grid in grids:
        if len(grids) > 1:
            console.print(grid.title)
        for part in grid.parts(console.width):
            _print_grid(part, console)
    for line in summary.verdict_lines:
        console.print(line, soft_wrap=True)
    _print_grid(claims_grid(summary), console)
    for note in summary.notes:
        console.print(note, soft_wrap=True)


def print_grid(grid: TextTable, unbroken: int | None = None) -> None:
    """Print a grid and its note, unless it has no rows.

    Column number `unbroken` is never wrapped, so that its cells can be copied.
    """
    _print_grid(grid, _console(), unbroken)


def _print_grid(grid: TextTable, console: Console, unbroken: int | None = None) -> None:
    if not grid.rows:
        return
    has_bold_type = console.is_terminal  # a file or a pipe has none
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, name in enumerate(grid.header):
        table.add_column(Text(name), overflow="fold", no_wrap=column == unbroken)
    for line, row in enumerate(grid.rows):
        table.add_row(*(_cell(grid, (line, column), has_bold_type) for column in range(len(row))))
    console.print(table)
    note = grid.note
    if grid.starred_note and not has_bold_type:
        note = grid.starred_note
    if note:
        console.print(note, soft_wrap=True)


def _cell(grid: TextTable, position: Position, has_bold_type: bool) -> Text:
    line, column = position
    text = grid.rows[line][column]
    style = STYLES.get(grid.verdicts.get(position, ""), "")
    if position in grid.bold:
        style += " bold"
        if not has_bold_type:
            text += " *"
    return Text(text, style=style)


def _console() -> Console:
    return Console(width=None if Console().is_terminal else FILE_WIDTH, **PLAIN)
