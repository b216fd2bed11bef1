"""Compares the stored files of a table with what they should hold, and names each cell that differs."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qbench._judging.caveats import Caveat, find_caveats
from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import CaveatKind
from qbench._report.csv_rows import StatisticsRow
from qbench._report.sentences.caveats_and_notes import caveat_sentence
from qbench._report.summary import ROWS, Summary
from qbench._tables.results import Results
from qbench.system._credentials import without_credentials
from qbench.system.spreadsheets import csv_text

TOLERANCE = 1e-9  # relative: another CPU may round a sum or a tail probability differently
NAMING_COLUMNS = ("paper", "claim", "model", "setting", "metric", "quantum", "reading")  # they say which row it is
APPENDED_COLUMNS = ("basis", "ratio_low", "ratio_high", "across_readings", "mcs_p")  # earlier formats lack some
_EVIDENCE = "the evidence"
_Rows = Sequence[Sequence[Any]]


def csv_differences(folder: Path, expected: Summary, source: str = _EVIDENCE) -> Iterator[str]:
    """Compare a folder's table.csv and statistics.csv with a summary. `source` says where that came from."""
    yield from file_differences(folder / "table.csv", Cell._fields, expected.cells, source)
    yield from file_differences(folder / "statistics.csv", StatisticsRow._fields, expected.comparisons, source)


def file_differences(file: Path, header: Sequence[str], expected: _Rows, source: str = _EVIDENCE) -> Iterator[str]:
    """Compare a CSV file with the header and the rows that it should have, in any order of rows."""
    try:
        found = [row for row in csv.reader(io.StringIO(file.read_text(encoding="utf-8-sig"))) if row]
    except (OSError, ValueError, csv.Error) as error:
        yield f"{file} cannot be read: {error}"
    else:
        yield from _differences(str(file), found, _as_text(header, expected), source)


def summary_differences(file: Path, stored: Summary, recomputed: Summary) -> Iterator[str]:
    """Compare the words and the data of a table.json with those that its evidence gives."""
    for name, row_type in ROWS.items():
        found = _as_text(row_type._fields, getattr(stored, name))
        expected = _as_text(row_type._fields, getattr(recomputed, name))
        yield from _differences(f"{file}, {name}", found, expected, _EVIDENCE)
    expected_outcomes = _outcomes_as_text(recomputed)
    for name, found in _outcomes_as_text(stored).items():
        yield from _differences(f"{file}, {name}", found, expected_outcomes[name], _EVIDENCE)
    if stored.rules_version != recomputed.rules_version:
        yield (
            f"{file} says that version {stored.rules_version} of the rules judged it, "
            f"but {_EVIDENCE} gives {recomputed.rules_version}."
        )
    for name in ("contest_qualifiers", "claim_qualifiers"):
        if getattr(stored, name) != getattr(recomputed, name):
            yield f"{file}: its {name} are not the evidence's."
    if (stored.declared_metrics, stored.mixed_settings) != (recomputed.declared_metrics, recomputed.mixed_settings):
        yield f"{file}: its metrics' directions, or the settings that it leaves unranked, are not the evidence's."
    if stored.headlines != recomputed.headlines or not math.isclose(stored.fit_seconds, recomputed.fit_seconds):
        yield f"{file}: its opening sentences or its time are not the evidence's."


def caveat_differences(file: Path, stored: Summary, results: Results) -> Iterator[str]:
    """Compare the caveats of a table.json with their own data, and that data with the evidence.

    Evidence records neither missing runs nor the protocol's note, so the table's word is taken for those.
    """
    if stored.caveats != [caveat_sentence(caveat) for caveat in stored.caveat_data]:
        yield f"{file}: its caveats do not say what its caveat_data does."
    protocol = stored.caveat(CaveatKind.PROTOCOL)
    expected = _comparable(find_caveats(results, 0, protocol.note if protocol else ""))
    unrecorded = (CaveatKind.FAILED_RUNS, CaveatKind.MISSING_LIBRARY)
    found = _comparable([caveat for caveat in stored.caveat_data if caveat.kind not in unrecorded])
    for caveat in expected:
        if caveat not in found:
            yield f"{file} lacks this caveat, which the evidence gives: {caveat_sentence(caveat)}"
    for caveat in found:
        if caveat not in expected:
            yield f"{file} has this caveat, which the evidence does not give: {caveat_sentence(caveat)}"


def _comparable(caveats: Sequence[Caveat]) -> list[Caveat]:
    """Return caveats with no credentials in their URLs, as evidence keeps them."""
    return [
        Caveat(caveat.kind, without_credentials(caveat.subject), without_credentials(caveat.note)) for caveat in caveats
    ]


def _outcomes_as_text(summary: Summary) -> dict[str, list[list[str]]]:
    """Return each of a summary's lists of outcomes as a table, with the names of the rows that they are of."""
    comparisons = zip(summary.comparisons, summary.comparison_outcomes, strict=True)
    contests = zip(summary.contests, summary.contest_outcomes, strict=True)
    return {
        "comparison_outcomes": _as_text(
            ["model", "setting", "outcome", "qualifier"],
            [(row.model, row.setting, *outcome) for row, outcome in comparisons],
        ),
        "contest_outcomes": _as_text(
            ["setting", "quantum", "outcome", "qualifier"],
            [(row.setting, row.quantum, *outcome) for row, outcome in contests],
        ),
    }


def _as_text(header: Sequence[str], rows: _Rows) -> list[list[str]]:
    """Return the header and the rows as they would be read back from a CSV file."""
    return list(csv.reader(io.StringIO(csv_text(header, rows))))


def _differences(where: str, found: list[list[str]], expected: list[list[str]], source: str) -> Iterator[str]:
    """Compare two tables of text, each of which starts with its header."""
    width = len(found[0]) if found else 0
    lacks_only_appended = all(column in APPENDED_COLUMNS for column in expected[0][width:])
    if lacks_only_appended and not any(any(row[width:]) for row in expected[1:]):
        expected = [row[:width] for row in expected]
    header = expected[0]
    if found[:1] != [header]:
        yield f"{where} should have the columns {','.join(header)}."
        return
    expected_rows = _by_name(header, expected[1:])
    found_rows = _by_name(header, found[1:])
    for name in expected_rows | found_rows:
        for row, wanted in zip_longest(found_rows.get(name, []), expected_rows.get(name, [])):
            if row is None:
                yield f"{where}: {name}: this row is missing."
            elif wanted is None:
                yield f"{where}: {name}: this row is not in {source}."
            else:
                for column, cell, right in zip_longest(header, row, wanted, fillvalue=""):
                    if not _agree(cell, right):
                        yield f"{where}: {name}: {column} is {cell!r}, but {source} gives {right!r}."


def _by_name(header: list[str], rows: list[list[str]]) -> dict[str, list[list[str]]]:
    """Group rows by a name such as `model 'qnn', metric 'rmse'`."""
    named: dict[str, list[list[str]]] = {}
    for row in rows:
        cells = zip(header, row, strict=False)
        name = ", ".join(f"{column} {cell!r}" for column, cell in cells if column in NAMING_COLUMNS and cell)
        named.setdefault(name, []).append(row)
    return named


def _agree(cell: str, right: str) -> bool:
    try:
        return cell == right or math.isclose(float(cell), float(right), rel_tol=TOLERANCE)
    except ValueError:
        return False
