"""Prints a table on standard output, or gives it as plain text."""

import io
import re
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qbench._judging.reproduction import count_verdicts
from qbench._judging.verdicts import ClaimVerdict, ReproductionVerdict
from qbench._report.best_quantum_rows import best_quantum_rows
from qbench._report.claims_by_protocol import JudgedClaim
from qbench._report.sentences.reproduced_counts import short_reproduction_sentences
from qbench._report.sentences.task_results import limits_of_tasks, who_won
from qbench._report.summary import Summary
from qbench._report.table_views import result_grids
from qbench._report.text_table import Position, TextTable

FILE_WIDTH = 200  # a file or a pipe has no edge to wrap at
TEXT_WIDTH = 100  # that sentences are packed into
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
    """Print a table's figures, a line for each verdict, and then its warnings and notes. The evidence is left out."""
    _print_table(summary, _console())


def table_text(summary: Summary) -> str:
    """Return what `print_table` writes to a file."""
    text = io.StringIO()
    _print_table(summary, Console(file=text, width=FILE_WIDTH, force_terminal=False, force_jupyter=False, **PLAIN))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).strip()


def _print_table(summary: Summary, console: Console) -> None:
    _print_line(Text(summary.title, style="bold"), console)
    grids = result_grids(summary)
    for number, grid in enumerate(grids):
        if len(grids) > 1:
            console.print(f"\n{grid.title}" if number else grid.title)
        for part in grid.parts(console.width):
            _print_grid(part, console)
    reproduced = (
        [] if summary.readings else short_reproduction_sentences(count_verdicts(summary.cells), summary.inferred)
    )
    verdicts = [*summary.headlines, *_packed(reproduced), *_quantum_against_classical(summary)]
    paragraphs = [
        [Text(line) for line in verdicts],
        _claim_lines(summary),
        [*(Text(caveat, style="yellow") for caveat in summary.caveats), *map(Text, summary.shown_notes)],
    ]
    for lines in filter(None, paragraphs):
        console.print()
        for line in lines:
            _print_line(line, console)


def _quantum_against_classical(summary: Summary) -> list[str]:
    """Say how the best quantum rows do against the best classical ones, unless the table's headlines do."""
    tasks = best_quantum_rows([summary])
    if summary.headlines or not tasks:
        return []
    return _packed([*who_won(tasks), *limits_of_tasks(tasks)])


def _claim_lines(summary: Summary) -> list[Text]:
    """Return each claim after its verdict and its number, and followed by its qualifiers."""
    verdicts = [
        f"supported in {claim.across_readings}" if claim.across_readings else claim.verdict for claim in summary.claims
    ]
    lines = []
    for place, (claim, verdict) in enumerate(zip(summary.claims, verdicts, strict=True)):
        padded = verdict.ljust(max(map(len, verdicts)))
        line = Text.assemble((padded, STYLES.get(verdict, "")), f"  {place + 1}. {claim.claim}")
        if limits := JudgedClaim(summary, place).limits:
            qualifiers = f"({'; '.join(limits)})"
            fits = len(line) + len(qualifiers) < TEXT_WIDTH
            line.append(f" {qualifiers}" if fits else f"\n{' ' * len(padded)}     {qualifiers}", style="yellow")
        lines.append(line)
    return lines


def _print_line(line: Text, console: Console) -> None:
    """Wrap a line between words on a screen. In a file it stays whole, so that it can be searched for."""
    console.print(line, soft_wrap=not console.is_terminal)


def _packed(sentences: Iterable[str]) -> list[str]:
    """Join sentences into lines, and start a new line where the next sentence would not fit."""
    lines: list[str] = []
    for sentence in sentences:
        if lines and len(lines[-1]) + len(sentence) < TEXT_WIDTH:
            lines[-1] += f" {sentence}"
        else:
            lines.append(sentence)
    return lines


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
        for text in _packed(re.split(r"(?<=\.) (?=[A-Z])", note)):
            _print_line(Text(text), console)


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
