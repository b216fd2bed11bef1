"""`qbench export`: copies rendered tables, with their evidence, to a folder that a paper can ship."""

from argparse import Namespace

from qbench import paths
from qbench._evidence.export import export_tables
from qbench._report.stored_tables import stored_tables
from qbench.errors import require_known
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Export the tables that the arguments name, or else all of them."""
    tables = {table.folder.name: table for table in stored_tables(paths.home() / "tables")}
    for name in arguments.tables:
        require_known("rendered table", name, tables)
    chosen = [tables[name] for name in arguments.tables or tables]
    export_tables([table.folder for table in chosen], arguments.folder)
    for table in chosen:
        if not table.summary.evidence:
            say(f"{table.folder.name} was rendered with no evidence. `{table.summary.command}` makes it.")
    say(f"{len(chosen)} table(s) written to {arguments.folder}. Anyone can check them with `qbench verify`.")
    return 0
