"""`qbench export`: copies rendered tables, with their evidence, to a folder that a paper can ship."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from qbench import paths
from qbench._evidence.export import export_tables
from qbench._report.stored_tables import stored_tables
from qbench.errors import require_known
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Export the tables that the arguments name, or else all of them."""
    export(arguments.folder, arguments.tables)
    return 0


def export(folder: Path, names: Sequence[str]) -> list[Path]:
    """Export the rendered tables of these names, or else all of them, and return the folder of each copy."""
    tables = {table.folder.name: table for table in stored_tables(paths.home() / "tables")}
    for name in names:
        require_known("rendered table", name, tables)
    chosen = [tables[name] for name in names or tables]
    export_tables([table.folder for table in chosen], folder)
    for table in chosen:
        if not table.summary.evidence:
            say(f"{table.folder.name} was rendered with no evidence. `{table.summary.command}` makes it.")
    say(f"{len(chosen)} table(s) written to {folder}. Anyone can check them with `qbench verify`.")
    return [folder / table.folder.name for table in chosen]
