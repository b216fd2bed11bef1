"""Picks each setting's best quantum row from all the tables, for the report's answers and its figure of ratios."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.ranking import ALL_SETTINGS
from qbench._judging.verdicts import Outcome, Qualifier
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.summary import Summary


class BestQuantumRow(NamedTuple):
    """A setting's best quantum row against its best classical one. The report calls a table's setting a task."""

    table: Summary
    comparison: QuantumVsClassicalRow
    outcome: Outcome | None
    qualifiers: list[Qualifier]

    @property
    def quantum(self) -> str:
        """The label of the quantum row."""
        return self.table.labels[self.comparison.quantum]

    @property
    def rival(self) -> str:
        """The label of the classical row."""
        return self.table.labels[self.comparison.classical]

    @property
    def is_over_all_settings(self) -> bool:
        """Whether the table compares its rows once, over all its settings together."""
        setting = self.comparison.setting
        return setting == ALL_SETTINGS and all(cell.setting != setting for cell in self.table.cells)

    @property
    def task(self) -> str:
        """The setting's label, or the table's title if that says more."""
        if self.comparison.setting and not self.is_over_all_settings:
            return self.table.setting_label(self.comparison.setting)
        return self.table.title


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
    return sorted(best.values(), key=lambda row: row.table.paper_or_name)


def _best_in_setting(summary: Summary, setting: str) -> BestQuantumRow:
    """Return the row with the lowest error, among those that clearly win if any does."""
    rows = []
    for place, comparison in enumerate(summary.contests):
        if comparison.setting == setting:
            outcome, _ = summary.contest_outcomes[place]
            rows.append(BestQuantumRow(summary, comparison, outcome, summary.contest_qualifiers[place]))
    return min(rows, key=lambda row: (row.outcome != Outcome.LOWER, row.comparison.ratio or math.inf))
