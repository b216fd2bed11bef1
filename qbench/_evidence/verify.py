"""Recomputes a folder of tables from their evidence, and lists every difference from what is stored."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qbench._evidence.run_checks import inconsistencies
from qbench._evidence.table_differences import (
    caveat_differences,
    csv_differences,
    file_differences,
    summary_differences,
)
from qbench._report.claims_by_protocol import ClaimRow, claim_rows
from qbench._report.stored_tables import reading_order
from qbench._report.summary import Summary, judged_fields
from qbench._tables.evidence_file import FILE_NAME, Evidence, read_evidence
from qbench.errors import UserError


class Audited(NamedTuple):
    """One table after its check, with its summary as recomputed.

    A table that has no `evidence` was written before there was any. Its files are only compared with each other.
    """

    folder: Path
    summary: Summary
    evidence: Evidence | None
    differences: list[str]


class Audit(NamedTuple):
    """The tables of a folder after their check, and all their differences with those of claims.csv."""

    tables: list[Audited]
    differences: list[str]


def notes_on_rules(tables: Sequence[Audited]) -> list[str]:
    """Return a note that names the tables that were judged, and so recomputed, by earlier rules, if there are any."""
    names = [table.folder.resolve().name for table in tables if table.evidence and table.summary.has_earlier_rules]
    if not names:
        return []
    return [
        "Note: the Diebold-Mariano test has since been corrected. These tables were recomputed by the earlier rules "
        f"that judged them: {', '.join(names)}. `qbench reproduce TABLE --from FOLDER` judges a table's runs by "
        "today's rules, and some findings may change."
    ]


def audit(root: Path) -> Audit:
    """Check one table's folder, or a folder of several. Raises `UserError` for evidence that cannot be read."""
    if not root.is_dir():
        raise UserError(f"{root} is not a folder.")
    folders = [folder for folder in (root, *sorted(root.glob("[!.]*"))) if _is_table_folder(folder)]
    if not folders:
        raise UserError(f"There is no table in {root}. `qbench export FOLDER` writes yours there.")
    tables = sorted(map(_audit_table, folders), key=lambda table: reading_order(table.summary))
    differences = []
    for table in tables:
        differences += table.differences
    if (root / "claims.csv").is_file():
        claims = claim_rows([table.summary for table in tables])
        differences += file_differences(root / "claims.csv", ClaimRow._fields, claims)
    return Audit(tables, differences)


def _is_table_folder(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("table.json", "table.csv", FILE_NAME))


def _audit_table(folder: Path) -> Audited:
    summary_file = folder / "table.json"
    if not summary_file.is_file():
        raise UserError(f"{summary_file} is missing.")
    stored = Summary.load(summary_file)
    file = folder / FILE_NAME
    if not file.exists():
        if stored.evidence:
            raise UserError(f"{file} is missing.")
        return Audited(folder, stored, None, list(csv_differences(folder, stored, "table.json")))
    evidence = read_evidence(file)
    results = evidence.results()
    try:
        fresh = replace(stored, **judged_fields(results))
        differences = [line for record in evidence.records for line in inconsistencies(record)]
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise UserError(f"{file} is damaged: {type(error).__name__}: {error}") from error
    differences += csv_differences(folder, fresh)
    differences += summary_differences(summary_file, stored, fresh)
    differences += caveat_differences(summary_file, stored, results)
    if stored.evidence != evidence.checksum:
        differences.append(f"{file} is not the evidence that {summary_file} was written with.")
    return Audited(folder, fresh, evidence, differences)
