"""Picks each setting's best quantum row from all the tables, for the report's answers and its figure of ratios."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.verdicts import Outcome
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.summary import Summary

MOST_LINES = 20  # that fit on a screen


class BestQuantumRow(NamedTuple):
    """A setting's best quantum row against the best classical one, whose label is `rival`.

    `label` names the table, the setting and both rows.
    """

    paper: str
    label: str
    comparison: QuantumVsClassicalRow
    rival: str
    outcome: Outcome | None


def best_quantum_rows(summaries: Sequence[Summary]) -> list[BestQuantumRow]:
    """Return the best quantum row of each table and setting, by paper. It is from the fair protocol if that was run.

    A budget may starve either model, so a capped table counts only if its paper has no other.
    """
    uncapped = {summary.paper_or_name for summary in summaries if summary.contests and not summary.budget}
    counted = [summary for summary in summaries if not summary.budget or summary.paper_or_name not in uncapped]
    best: dict[tuple[str, str], BestQuantumRow] = {}
    for summary in sorted(counted, key=lambda summary: summary.protocol == "fair"):
        for setting in dict.fromkeys(row.setting for row in summary.contests):
            best[summary.name, setting] = _best_in_setting(summary, setting)
    return sorted(best.values(), key=lambda row: row.paper)


def pictured(summaries: Sequence[Summary]) -> list[BestQuantumRow]:
    """Return the rows for the figure of ratios. If there are too many, those with no interval are left out."""
    rows = [row for row in best_quantum_rows(summaries) if row.comparison.ratio]
    if len(rows) <= MOST_LINES:
        return rows
    return [row for row in rows if row.comparison.ratio_low]


def _best_in_setting(summary: Summary, setting: str) -> BestQuantumRow:
    indices = [index for index, row in enumerate(summary.contests) if row.setting == setting]
    best = min(indices, key=lambda index: summary.contests[index].ratio or math.inf)
    row = summary.contests[best]
    outcome, _ = summary.contest_outcomes[best]
    rival = summary.labels[row.classical]
    label = f"{_place(summary, setting)}: {summary.labels[row.quantum]} / {rival}"
    return BestQuantumRow(summary.paper_or_name, label, row, rival, outcome)


def _place(summary: Summary, setting: str) -> str:
    """Name a table, the setting if it has several, and any protocol or budget that is not the paper's."""
    parts = [summary.name]
    if any(row.setting != setting for row in summary.contests):
        parts.append(summary.setting_label(setting))
    marks = []
    if summary.protocol == "fair":
        marks.append("fair")
    if summary.budget:
        marks.append(summary.budget)
    if marks:
        parts.append(f"({', '.join(marks)})")
    return " ".join(part for part in parts if part)
