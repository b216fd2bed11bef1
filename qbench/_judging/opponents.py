"""Finds what makes a quantum row's win say less than it seems to: opponents that were not tuned, or were missing."""

from collections.abc import Iterable

from qbench._judging.verdicts import Qualifier
from qbench._tables.results import Results
from qbench._tables.spec import QUANTUM


def is_untuned(results: Results, row: str, setting: str) -> bool:
    """Return whether a row has settings to tune, and ran without trying any but the configured one."""
    if (row, setting) not in results.tunable:
        return False
    return any(len(record.result["trials"]) < 2 for record in results.runs.get((row, setting), []))


def untuned_classical_rows(results: Results, settings: Iterable[str]) -> list[str]:
    """Return the rows that are not quantum, and were not tuned in one of these settings.

    Each of them might have been the best classical row if it had been, so each qualifies a win over the best.
    """
    settings = list(settings)
    classical = [row.name for row in results.table.rows if row.kind != QUANTUM]
    return [row for row in classical if any(is_untuned(results, row, setting) for setting in settings)]


def limits_of_a_win(results: Results, quantum: str, settings: list[str]) -> list[Qualifier]:
    """Return what the classical rows of these settings lack, for a quantum row that beat the best of them."""
    if results.has_earlier_rules:
        return []
    limits = []
    if untuned_classical_rows(results, settings):
        limits.append(Qualifier.UNTUNED_OPPONENTS)
    networks = {row for row, setting in results.networks & results.runs.keys() if setting in settings}
    if quantum in networks and all(results.table.row(row).kind == QUANTUM for row in networks):
        limits.append(Qualifier.NO_NETWORK)
    return limits
