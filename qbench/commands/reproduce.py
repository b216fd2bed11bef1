"""`qbench reproduce`."""

from argparse import Namespace

from qbench.config import option_files, use_folders
from qbench.errors import require_known


def main(arguments: Namespace) -> int:
    folders = use_folders(arguments.config_dir)
    require_known("table", arguments.table, option_files("table", folders))
    from qbench.tables.reproduce import reproduce

    return reproduce(arguments.table, arguments.overrides, folders)
