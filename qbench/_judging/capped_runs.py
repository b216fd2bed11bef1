"""Tells which runs a budget cut short, and which rows of the table hold the same models in full."""

from collections.abc import Sequence

from qbench._tables.results import Results
from qbench._tables.spec import Row


def is_capped(results: Results, row: str, setting: str) -> bool:
    """Return whether a row ran in a setting with something that the table's budget changed.

    A budget of epochs changes nothing for least squares, and one that only leaves out seeds or settings changes no run.
    """
    request = results.request
    if results.has_earlier_rules or not request.budget or (row, setting) not in results.runs:
        return False
    if request.budget_name in results.table.row(row).exempt_from:
        return False
    config = results.runs[row, setting][0].config  # which has only the keys that the run reads
    for override in request.budget.overrides:
        group, _, dotted = override.partition("=")[0].lstrip("+~").partition(".")
        changes_group = not dotted or override.startswith("~")
        if group in config and (changes_group or dotted.partition(".")[0] in config[group]):
            return True
    return False


def rows_to_judge(results: Results, model: str, rival: str, settings: Sequence[str]) -> tuple[str, str]:
    """Return the two rows on which to judge a claim's comparison in these settings.

    They are the rows that ran both models in full, if the table has them, and otherwise those that the claim names.
    """
    if results.has_earlier_rules or not results.request.budget:
        return model, rival
    full_model = _in_full(results, model, settings)
    full_rival = _in_full(results, rival, settings)
    if full_model and full_rival and full_model != full_rival:
        return full_model, full_rival
    return model, rival


def _in_full(results: Results, name: str, settings: Sequence[str]) -> str | None:
    """Return the row itself if it ran with no cap in all these settings, or else another of the same model that did."""
    named = results.table.row(name)
    for row in (named, *results.table.rows):
        has_run = all((row.name, setting) in results.runs for setting in settings)
        is_same = _recipe(results, row) == _recipe(results, named)
        if has_run and is_same and not any(is_capped(results, row.name, setting) for setting in settings):
            return row.name
    return None


def _recipe(results: Results, row: Row) -> tuple[str, list[str]]:
    """Return all that makes one row's runs differ from another's, but for the budget."""
    return row.model or row.name, [*row.overrides, *results.request.row_overrides.get(row.name, [])]
