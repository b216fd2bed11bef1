"""Finds the ways in which a table differs from the one that its paper's full protocol gives, and its runs' doubts."""

from collections import Counter, defaultdict
from typing import NamedTuple

from qbench._judging.comparability import mixed_settings
from qbench._judging.verdicts import CaveatKind
from qbench._tables.results import Results

# A table with more doubts of one kind, as one over many datasets may have, leaves the rest to its notes.
MOST_DOUBTS_OF_A_KIND = 3


class Caveat(NamedTuple):
    """One reason to read a table with care.

    `subject` is the name of the budget or the protocol, the arguments that changed the set-up, the number of failed
    runs, or the rows that lack a library, one a line. `note` describes a budget or a protocol. For a doubt, `note` is
    the warning, and `subject` names the rows that have it, one a line, unless all do.
    """

    kind: CaveatKind
    subject: str = ""
    note: str = ""


def find_caveats(results: Results, n_failed: int, protocol_note: str) -> list[Caveat]:
    """Return a table's caveats. The finished runs tell neither how many failed nor what the protocol does."""
    request = results.request
    caveats = []
    if request.budget:
        caveats.append(Caveat(CaveatKind.BUDGET, request.budget_name, request.budget.note))
    if request.protocol != "paper":
        caveats.append(Caveat(CaveatKind.PROTOCOL, request.protocol, protocol_note))
    changes = request.changes + request.narrowing
    if request.table.paper and changes:
        caveats.append(Caveat(CaveatKind.CHANGED_SETUP, " ".join(changes)))
    if n_failed:
        caveats.append(Caveat(CaveatKind.FAILED_RUNS, str(n_failed)))
    if lacking := {row for row, _ in results.lacking_library}:
        labels = [results.table.label(row.name) for row in results.table.rows if row.name in lacking]
        caveats.append(Caveat(CaveatKind.MISSING_LIBRARY, "\n".join(labels)))
    if _rows_are_scored_on_other_series(results):
        caveats.append(Caveat(CaveatKind.OTHER_SERIES))
    elif mixed_settings(results):
        caveats.append(Caveat(CaveatKind.OTHER_VALUES))
    return caveats + _doubts(results)


def _doubts(results: Results) -> list[Caveat]:
    """Return each doubt of the table's runs once, with the rows that have it."""
    places: dict[tuple[str, str], dict[tuple[str, str], None]] = defaultdict(dict)
    for (row, setting), records in results.runs.items():
        for record in records:
            for doubt in record.result.get("doubts", ()):
                places[doubt["kind"], doubt["text"]][row, setting] = None
    caveats = []
    n_of_kind: Counter[str] = Counter()
    for (kind, text), doubted in places.items():
        n_of_kind[kind] += 1
        if n_of_kind[kind] <= MOST_DOUBTS_OF_A_KIND:
            subject = "" if len(doubted) == len(results.runs) else "\n".join(_row_names(results, list(doubted)))
            caveats.append(Caveat(CaveatKind.DOUBT, subject, text))
    return caveats


def _row_names(results: Results, doubted: list[tuple[str, str]]) -> list[str]:
    """Name each pair of a row and a setting. A row that is doubted in all its settings is named once, alone."""
    rows_in_part = {row for row, _ in results.runs.keys() - doubted}
    names = []
    for row, setting in doubted:
        label = results.table.label(row)
        names.append(f"{label} {setting}" if row in rows_in_part else label)
    return list(dict.fromkeys(names))


def _rows_are_scored_on_other_series(results: Results) -> bool:
    checksums: dict[str, set[str | None]] = {}
    for (_, setting), records in results.runs.items():
        checksums.setdefault(setting, set()).add(records[0].result.get("series_checksum"))
    return any(len(found) > 1 for found in checksums.values())
