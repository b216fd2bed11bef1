"""Copying rendered tables, with their evidence and claims, to a folder that can be committed or shipped."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from qbench._report.claims import ClaimRow, claim_rows
from qbench._report.escaping import csv_text
from qbench._report.stored_tables import stored_tables
from qbench.errors import UserError
from qbench.system.atomic import write_text


def export_tables(sources: Sequence[Path], destination: Path) -> None:
    """Each replaces the table of its name there. claims.csv then covers all that the folder holds."""
    for source in sources:
        target = destination / source.name
        if target.resolve() == source.resolve():
            raise UserError(f"{destination} is where the tables are rendered. Name another folder.")
        if target.exists() and not (target / "table.json").is_file():
            raise UserError(f"{target} is there already, and is not a table. Move it, or name another folder.")
    for source in sources:
        shutil.rmtree(destination / source.name, ignore_errors=True)
        # The run ids in runs.csv mean nothing outside this store.
        shutil.copytree(source, destination / source.name, ignore=shutil.ignore_patterns("runs.csv"))
    claims = claim_rows([table.summary for table in stored_tables(destination)])
    write_text(destination / "claims.csv", csv_text(ClaimRow._fields, claims))
