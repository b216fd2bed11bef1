"""`qbench reproduce`: regenerates a table from the command's arguments, and prints it."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from qbench._report.terminal import print_table
from qbench._reproduction import reproduction
from qbench._tables.hydra_overrides import searchpath_folders
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.config import use_folders
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Carry out the command, and return its exit code."""
    folders = use_folders(arguments.config_dir)
    return reproduce(arguments.table, arguments.overrides, folders, getattr(arguments, "from_folder", None))


def reproduce(name: str, arguments: Sequence[str], config_dirs: Sequence[Path], from_folder: Path | None = None) -> int:
    """Regenerate a table, print it, and return the exit code. Runs in `from_folder`'s evidence are not trained."""
    config_dirs = [*config_dirs, *use_folders(searchpath_folders(arguments))]
    request = Request.parse(load_table(name, config_dirs), arguments)
    with reproduction(request, config_dirs, from_folder) as runs:
        summary = runs.render()[0]
        print_table(summary)
        say(f"Written to {runs.folder}")
        if summary.claims:
            say("The evidence for each verdict is in table.md there.")
        return runs.conclude()
