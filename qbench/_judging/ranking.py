"""Orders a table's rows by their median errors, with no test."""

from collections.abc import Collection
from itertools import product
from statistics import median as median_of

from qbench._judging.comparability import is_mixed
from qbench._judging.uncorrected_comparison import median
from qbench._tables.results import Results
from qbench._tables.spec import NAIVE, QUANTUM, TableSpec

# Stands for a setting's name in a comparison over all of a table's settings.
ALL_SETTINGS = "all"


def ranking_metric(results: Results, setting: str) -> str:
    """Return the metric that rows are ordered by, in a setting or over `ALL_SETTINGS`.

    In a ranked table, and over all settings, it is the first that has a direction and a value. Otherwise it is RMSE.
    """
    table = results.table
    own = next((entry for entry in table.settings if entry.name == setting), None)
    if own is not None and not table.ranked:
        return "rmse"
    names = own.metrics if own is not None and own.metrics else table.metrics
    places = list(product([row.name for row in table.rows], _covered(table, setting)))
    for name in names:
        if results.metric(name).has_direction and any(results.values(*place, name) for place in places):
            return name
    return "rmse"


def ranked_rows(results: Results, setting: str) -> list[str]:
    """Return the rows that ran in a setting, or in `ALL_SETTINGS`, best first. A tie goes to the simpler model.

    There are none if the rows were scored on different values.
    """
    table = results.table
    covered = _covered(table, setting)
    if any(is_mixed(results, name) for name in covered):
        return []
    metric = results.metric(ranking_metric(results, setting))
    order = {}
    for row in table.rows:
        medians = [median(results, row.name, name, metric.name) for name in covered]
        losses = [metric.as_loss(value) for value in medians if value is not None]
        if losses:
            order[row.name] = (median_of(losses), row.kind != NAIVE, row.kind == QUANTUM)
    return sorted(order, key=lambda name: order[name])


def best_row(results: Results, setting: str, kinds: Collection[str]) -> str | None:
    """Return the best row that is of one of `kinds`, or None if no such row ran."""
    return next((row for row in ranked_rows(results, setting) if results.table.row(row).kind in kinds), None)


def best_classical_row(results: Results, setting: str) -> str | None:
    """Return the best row that is not quantum, which may be a naive forecast, or None if no such row ran."""
    return best_row(results, setting, {row.kind for row in results.table.rows} - {QUANTUM})


def _covered(table: TableSpec, setting: str) -> list[str]:
    """Return the settings that a name stands for: its own, or all of them."""
    settings = [entry.name for entry in table.settings]
    return [setting] if setting in settings else settings
