"""The released report functions that decided on words. A program that calls them may have edited only the words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qbench._report import best_quantum_rows, claims_by_protocol, terminal
from qbench._report.best_quantum_rows import BestQuantumRow
from qbench._report.claims_by_protocol import ClaimRow, ExplainedClaim
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.sentences import answers as answer_sentences
from qbench._report.summary import Summary
from qbench._report.summary_migration import read_finding
from qbench._report.text_table import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown(NamedTuple):
    """A line of the figure of error ratios: a `BestQuantumRow` without its outcome."""

    paper: str
    label: str
    contest: QuantumVsClassicalRow
    rival: str


def best_contests(summaries: Sequence[Summary]) -> list[Shown]:
    """Return the best quantum row of each table and setting."""
    return [_shown(row) for row in best_quantum_rows.best_quantum_rows(_from_words(summaries))]


def pictured(summaries: Sequence[Summary]) -> list[Shown]:
    """Return the lines of the figure of error ratios."""
    return [_shown(row) for row in best_quantum_rows.pictured(_from_words(summaries))]


def answers(summaries: Sequence[Summary], claims: Sequence[ClaimRow]) -> list[answer_sentences.Answers]:
    """Say for each paper whether it repeats and whether the quantum part helped."""
    return answer_sentences.answers(_from_words(summaries), claims)


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    """Return the rows of claims.csv for these tables."""
    return claims_by_protocol.claim_rows(_from_words(summaries))


def claims_with_evidence(summaries: Sequence[Summary]) -> list[ExplainedClaim]:
    """Return each table's claims once, with its protocols merged."""
    return claims_by_protocol.claims_with_evidence(_from_words(summaries))


def ratio_figure(lines: Sequence[Shown]) -> "Figure":
    """Draw each error ratio with its interval, coloured by its finding."""
    from qbench._report.figures import error_ratios

    rows = []
    for paper, label, contest, rival in lines:
        outcome, _ = read_finding(contest.finding)
        rows.append(BestQuantumRow(paper, label, contest, rival, outcome))
    return error_ratios.ratio_figure(rows)


def write_sweep(folder: Path, grid: TextTable, errors: Mapping[str, float]) -> list[str]:
    """Write a sweep's files from the test RMSEs by run name, and return the names of the figures."""
    from qbench._report import sweep_folder

    by_config: dict[str, list[float]] = {}
    for name, rmse in errors.items():
        by_config.setdefault(name.partition(", seed ")[0], []).append(rmse)
    return sweep_folder.write_sweep(folder, grid, by_config)


def print_grid(grid: TextTable, unbroken: int | None = None) -> None:
    """Print a grid, in which a cell is coloured if it is a verdict, or a figure followed by one."""
    verdicts = {}
    for line, row in enumerate(grid.rows):
        for column, text in enumerate(row):
            verdicts[line, column] = text.rpartition(" ")[2] if text[:1].isdigit() else text
    terminal.print_grid(
        grid._replace(verdicts=verdicts, starred_note=grid.note.replace("in bold", "starred")), unbroken
    )


def _from_words(summaries: Sequence[Summary]) -> list[Summary]:
    """Return copies whose data is read from their words, as that of a table.json in format 2 is."""
    return [replace(summary, caveat_data=[], comparison_outcomes=[], contest_outcomes=[]) for summary in summaries]


def _shown(row: BestQuantumRow) -> Shown:
    return Shown(row.paper, row.label, row.comparison, row.rival)
