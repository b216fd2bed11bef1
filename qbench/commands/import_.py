"""`qbench import`: loads exported tables and their runs into MLflow, marked as committed."""

import hashlib
from argparse import Namespace
from pathlib import Path

from qbench import paths
from qbench._tracking.address import tracking_uri
from qbench._tracking.ui_links import where_to_look
from qbench.errors import UserError
from qbench.system.atomic import write_text
from qbench.system.console import counting, say

MOST_NAMED = 10


def main(arguments: Namespace) -> int:
    """Verify the tables in a folder, and import them only if nothing differs."""
    verify_and_import(arguments.folder)
    return 0


def verify_and_import(folder: Path) -> int:
    """Import a folder's tables and return their number, or raise `UserError` if they differ from their evidence."""
    from qbench._evidence.mlflow_import import import_tables
    from qbench._evidence.verify import audit

    tables, differences = audit(folder)
    if differences:
        raise UserError(
            "\n".join([*differences[:MOST_NAMED], "Nothing was imported. `qbench verify` lists every difference."])
        )
    total = len(tables) + sum(len(table.evidence.records) for table in tables if table.evidence)
    with counting(total, "committed tables and runs") as advance:
        new, first = import_tables(tables, advance)
    write_text(receipt(folder), "")
    say(f"{len(tables)} table(s) and their runs are in MLflow: {new} entries are new.")
    say(where_to_look(first.experiment_id, first.run_id))
    return len(tables)


def receipt(folder: Path) -> Path:
    """Return the file that exists once this folder's tables have been imported into the current store."""
    tables = b"".join(file.read_bytes() for file in sorted(folder.glob("*/table.json")))
    return paths.home() / "cache" / "imported" / hashlib.sha256(tracking_uri().encode() + tables).hexdigest()[:24]
