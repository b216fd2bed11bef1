"""A table on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qbench._report.summary import Summary
from qbench._report.table_views import claims_grid, result_grids
from qbench._report.text_table import TextTable

STYLES = {"reproduced": "green", "supported": "green", "better": "cyan", "worse": "red", "not supported": "red"}


def print_table(summary: Summary) -> None:
    console = _console()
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
            print_grid(part)
    for line in summary.verdict_lines:
        console.print(line, soft_wrap=True)
    print_grid(claims_grid(summary))
    for note in summary.notes:
        console.print(note, soft_wrap=True)


def print_grid(grid: TextTable, unbroken: int | None = None) -> None:
    """Column number `unbroken` is never wrapped, so that its cells can be copied."""
    if not grid.rows:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(grid.header):
        table.add_column(Text(name), overflow="fold", no_wrap=index == unbroken)
    console = _console()
    for line, row in enumerate(grid.rows):
        table.add_row(*(_cell(text, (line, index) in grid.bold, console) for index, text in enumerate(row)))
    console.print(table)
    if grid.note:
        console.print(grid.note if console.is_terminal else grid.note.replace("in bold", "starred"), soft_wrap=True)


def _cell(text: str, is_bold: bool, console: Console) -> Text:
    """A file or a pipe has no bold."""
    style = STYLES.get(text) or STYLES.get(text.rpartition(" ")[2] * text[:1].isdigit(), "")
    return Text(text + " *" * (is_bold and not console.is_terminal), style=style + " bold" * is_bold)


def _console() -> Console:
    width = None if Console().is_terminal else 200  # a file or a pipe has no edge to wrap at
    return Console(markup=False, highlight=False, emoji=False, width=width)
