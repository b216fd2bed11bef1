"""Recomputing a folder of tables from their evidence, and naming each cell that differs."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from qbench._judging.analysis import analyse
from qbench._judging.reproduction import Cell
from qbench._judging.versus_rows import Comparison
from qbench._report.claims import ClaimRow, claim_rows
from qbench._report.escaping import csv_text
from qbench._report.stored_tables import reading_order
from qbench._report.summary import ROWS, Summary
from qbench._tables.evidence_file import FILE_NAME, Evidence, read_evidence
from qbench.errors import UserError

TOLERANCE = 1e-9  # relative: another CPU may round a sum or a tail probability differently
NAMING_COLUMNS = ("paper", "claim", "model", "setting", "metric", "quantum", "reading")
APPENDED_COLUMNS = ("basis", "ratio_low", "ratio_high", "across_readings")  # which format 1 lacks


class Audited(NamedTuple):
    """A table that has no `evidence` was written before there was any, and cannot be checked."""

    folder: Path
    summary: Summary
    evidence: Evidence | None
    differences: list[str]


class Audit(NamedTuple):
    tables: list[Audited]
    differences: list[str]


def audit(root: Path) -> Audit:
    """`root` is one table's folder, or holds several. Raises `UserError` for evidence that cannot be read."""
    marks = ("table.json", "table.csv", FILE_NAME)
    if not root.is_dir():
        raise UserError(f"{root} is not a folder.")
    folders = [f for f in (root, *sorted(root.glob("[!.]*"))) if any((f / mark).is_file() for mark in marks)]
    if not folders:
        raise UserError(f"There is no table in {root}. `qbench export FOLDER` writes yours there.")
    tables = sorted(map(_audit_table, folders), key=lambda table: reading_order(table.summary))
    differences = [line for table in tables for line in table.differences]
    if (root / "claims.csv").is_file():
        differences += _compare_file(root / "claims.csv", ClaimRow._fields, claim_rows([t.summary for t in tables]))
    return Audit(tables, differences)


def _audit_table(folder: Path) -> Audited:
    if not (folder / "table.json").is_file():
        raise UserError(f"{folder / 'table.json'} is missing.")
    stored, file = Summary.load(folder / "table.json"), folder / FILE_NAME
    if not file.exists():
        if stored.evidence:
            raise UserError(f"{file} is missing.")
        return Audited(folder, stored, None, list(_compare_csv_files(folder, stored, "table.json")))
    evidence = read_evidence(file)
    try:
        fresh = replace(stored, **vars(analyse(evidence.results())))
        differences = list(_inconsistent_runs(file, evidence))
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise UserError(f"{file} is damaged: {type(error).__name__}: {error}") from error
    differences += _compare_csv_files(folder, fresh)
    for name, kind in ROWS.items():
        found, expected = (_as_text(kind._fields, getattr(summary, name)) for summary in (stored, fresh))
        differences += _compare(f"{folder / 'table.json'}, {name}", found, expected, "the evidence")
    if stored.headlines != fresh.headlines or not math.isclose(stored.fit_seconds, fresh.fit_seconds):
        differences.append(f"{folder / 'table.json'}: its opening sentences or its time are not the evidence's.")
    if stored.evidence != evidence.checksum:
        differences.append(f"{file} is not the evidence that {folder / 'table.json'} was written with.")
    return Audited(folder, fresh, evidence, differences)


def _inconsistent_runs(file: Path, evidence: Evidence) -> Iterator[str]:
    for record in evidence.records:
        mse, mean = record.values["mse"], float(record.window_losses().mean())
        if not math.isclose(mse, mean, rel_tol=1e-6):
            yield f"{file}: the run {record.result['name']!r} has an mse of {mse}, but its window losses give {mean}."


def _compare_csv_files(folder: Path, summary: Summary, source: str = "the evidence") -> Iterator[str]:
    yield from _compare_file(folder / "table.csv", Cell._fields, summary.cells, source)
    yield from _compare_file(folder / "statistics.csv", Comparison._fields, summary.comparisons, source)


def _compare_file(
    file: Path, header: Sequence[str], rows: Sequence[Sequence[Any]], source: str = "the evidence"
) -> Iterator[str]:
    try:
        found = list(csv.reader(io.StringIO(file.read_text(encoding="utf-8-sig"))))
    except (OSError, ValueError, csv.Error) as error:
        yield f"{file} cannot be read: {error}"
    else:
        yield from _compare(str(file), [row for row in found if row], _as_text(header, rows), source)


def _as_text(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return list(csv.reader(io.StringIO(csv_text(header, rows))))


def _compare(where: str, found: list[list[str]], expected: list[list[str]], source: str) -> Iterator[str]:
    older = [column for column in expected[0] if column not in APPENDED_COLUMNS]
    if found[:1] == [older] and not any(any(row[len(older) :]) for row in expected[1:]):
        expected = [row[: len(older)] for row in expected]
    header = expected[0]
    if found[:1] != [header]:
        yield f"{where} should have the columns {','.join(header)}."
        return

    def by_name(rows: list[list[str]]) -> dict[str, list[list[str]]]:
        named: dict[str, list[list[str]]] = {}
        for row in rows:
            parts = (
                f"{column} {cell!r}"
                for column, cell in zip(header, row, strict=False)
                if column in NAMING_COLUMNS and cell
            )
            named.setdefault(", ".join(parts), []).append(row)
        return named

    ours, theirs = by_name(expected[1:]), by_name(found[1:])
    for name in {**ours, **theirs}:
        for row, wanted in zip_longest(theirs.get(name, []), ours.get(name, [])):
            if row is None or wanted is None:
                yield f"{where}: {name}: this row is {'missing' if row is None else f'not in {source}'}."
                continue
            for column, cell, right in zip_longest(header, row, wanted, fillvalue=""):
                if not _agree(cell, right):
                    yield f"{where}: {name}: {column} is {cell!r}, but {source} gives {right!r}."


def _agree(cell: str, right: str) -> bool:
    try:
        return cell == right or math.isclose(float(cell), float(right), rel_tol=TOLERANCE)
    except ValueError:
        return False
