"""The released report functions that decided on words. A program that calls them may have edited only the words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qbench._report import claims_by_protocol, terminal
from qbench._report.best_quantum_rows import BestQuantumRow, best_quantum_rows
from qbench._report.claims_by_protocol import ClaimRow
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.sentences.answers import did_quantum_help, does_it_repeat
from qbench._report.summary import Summary
from qbench._report.summary_migration import read_finding
from qbench._report.text_table import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MOST_LINES = 20  # of the figure of error ratios
OLDER = " That is by earlier rules, which let one seed decide."


class Shown(NamedTuple):
    """A setting's best quantum row against the best classical one. `label` names the table, the setting and both."""

    paper: str
    label: str
    contest: QuantumVsClassicalRow
    rival: str


class Answers(NamedTuple):
    """The two answers about one paper."""

    paper: str
    repeats: str
    helped: str


class Explained(NamedTuple):
    """A claim with a line of evidence for each protocol, and any budget that capped it."""

    row: ClaimRow
    evidence: list[str]
    paper_budget: str
    fair_budget: str


def best_contests(summaries: Sequence[Summary]) -> list[Shown]:
    """Return the best quantum row of each table and setting."""
    return [_shown(row) for row in best_quantum_rows(_from_words(summaries))]


def pictured(summaries: Sequence[Summary]) -> list[Shown]:
    """Return the lines of the figure of error ratios. If there are too many, those with no interval are left out."""
    lines = [line for line in best_contests(summaries) if line.contest.ratio]
    return lines if len(lines) <= MOST_LINES else [line for line in lines if line.contest.ratio_low]


def answers(summaries: Sequence[Summary], claims: Sequence[ClaimRow]) -> list[Answers]:
    """Say for each paper whether it repeats and whether the quantum part helped. The claims are those of the tables."""
    by_paper: dict[str, list[Summary]] = {}
    for summary in _from_words(summaries):
        by_paper.setdefault(summary.paper_or_name, []).append(summary)
    return [Answers(paper, does_it_repeat(own).text, did_quantum_help(own).text) for paper, own in by_paper.items()]


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    """Return the rows of claims.csv for these tables."""
    return claims_by_protocol.claim_rows(_from_words(summaries))


def claims_with_evidence(summaries: Sequence[Summary]) -> list[Explained]:
    """Return each table's claims once, with its protocols merged."""
    explained = []
    for claim in claims_by_protocol.gather_claims(_from_words(summaries)):
        budgets = {protocol: judged.table.budget for protocol, judged in claim.by_protocol.items()}
        evidence = [judged.evidence() for judged in claim.judged]
        explained.append(Explained(claim.csv_row(), evidence, budgets.get("paper", ""), budgets.get("fair", "")))
    return explained


def ratio_figure(lines: Sequence[Shown]) -> "Figure":
    """Draw each error ratio with its interval under its label, coloured by its finding."""
    from qbench._report.figures import error_ratios

    dots = []
    for _, label, contest, _ in lines:
        if contest.ratio:
            outcome, _ = read_finding(contest.finding)
            dots.append(error_ratios.RatioDot(label, contest.ratio, contest.ratio_low, contest.ratio_high, outcome))
    return error_ratios.ratio_figure(dots)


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
    table = row.table
    parts = [table.name]
    if any(other.setting != row.comparison.setting for other in table.contests):
        parts.append(table.setting_label(row.comparison.setting))
    if marks := [mark for mark in ("fair" if table.protocol == "fair" else "", table.budget) if mark]:
        parts.append(f"({', '.join(marks)})")
    place = " ".join(part for part in parts if part)
    return Shown(table.paper_or_name, f"{place}: {row.quantum} / {row.rival}", row.comparison, row.rival)
