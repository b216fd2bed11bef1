"""`qbench list`."""

import textwrap
from argparse import Namespace

from qbench.config import GROUPS, option_files, use_folders


def main(arguments: Namespace) -> int:
    folders = use_folders(arguments.config_dir)
    for group in ("table", *GROUPS):
        names = " ".join(option_files(group, folders))
        print(
            textwrap.fill(names, 100, initial_indent=f"{group:12}", subsequent_indent=" " * 12, break_on_hyphens=False)
        )
    return 0
