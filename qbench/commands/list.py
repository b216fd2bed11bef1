"""`qbench list`."""

import json
import textwrap
from argparse import Namespace

from qbench import paths
from qbench.config import GROUPS, option_files, use_folders
from qbench.system.console import duration

# Seconds by table and protocol. `make results` writes it from the committed runs.
TIMES = "measured_times.json"


def main(arguments: Namespace) -> int:
    folders = use_folders(arguments.config_dir)
    times = json.loads((paths.shipped("conf") / TIMES).read_text(encoding="utf-8"))
    print(f"{'table':12}{'':24}time to fit its committed runs, on one core")
    for name in option_files("table", folders):
        found = [
            duration(time) + f" with protocol={key}" * (key != "paper") for key, time in times.get(name, {}).items()
        ]
        print(f"{'':12}{name:24}{', '.join(found) or 'not measured'}")
    for group in GROUPS:
        names = " ".join(option_files(group, folders))
        print(
            textwrap.fill(names, 100, initial_indent=f"{group:12}", subsequent_indent=" " * 12, break_on_hyphens=False)
        )
    return 0
