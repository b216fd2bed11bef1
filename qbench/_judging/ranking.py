"""Orders a table's rows by their median errors, with no test."""

from collections.abc import Collection
from statistics import median as median_of

from qbench._judging.raw_tests import median
from qbench._tables.results import Results
from qbench._tables.spec import NAIVE, QUANTUM, TableSpec
from qbench.scoring._metric_names import as_loss

# Stands for a setting's name in a comparison over all of a table's settings.
ALL_SETTINGS = "all"


def ranking_metric(table: TableSpec, setting: str) -> str:
    """Return the metric that rows are ordered by: the first one of a ranked table, and otherwise RMSE.

    Over `ALL_SETTINGS` it is always the table's first.
    """
    settings = {entry.name: entry for entry in table.settings}
    if setting == ALL_SETTINGS and setting not in settings:
        return table.metrics[0]
    metrics = settings[setting].metrics or table.metrics
    return metrics[0] if table.ranked else "rmse"


def ranked_rows(results: Results, setting: str) -> list[str]:
    """Return the rows that ran in a setting, or in `ALL_SETTINGS`, best first. A tie goes to the simpler model."""
    table = results.table
    metric = ranking_metric(table, setting)
    settings = [entry.name for entry in table.settings]
    covered = [setting] if setting in settings else settings
    order = {}
    for row in table.rows:
        medians = [median(results, row.name, name, metric) for name in covered]
        losses = [as_loss(metric, value) for value in medians if value is not None]
        if losses:
            order[row.name] = (median_of(losses), row.kind != NAIVE, row.kind == QUANTUM)
    return sorted(order, key=lambda name: order[name])


def best_row(results: Results, setting: str, kinds: Collection[str]) -> str | None:
    """Return the best row that is of one of `kinds`, or None if no such row ran."""
    return next((row for row in ranked_rows(results, setting) if results.table.row(row).kind in kinds), None)


def best_classical_row(results: Results, setting: str) -> str | None:
    """Return the best row that is not quantum, which may be a naive forecast, or None if no such row ran."""
    return best_row(results, setting, {row.kind for row in results.table.rows} - {QUANTUM})
