"""`qbench list`: names the tables, with their times, and the options of every config group."""

import json
import textwrap
from argparse import Namespace

from qbench import paths
from qbench.config import GROUPS, option_files, use_folders
from qbench.system.console import duration

# Seconds by table and protocol. `make results` writes it from the committed runs.
TIMES = "measured_times.json"


def main(arguments: Namespace) -> int:
    """Print the shipped options, and those in the user's config folders."""
    folders = use_folders(arguments.config_dir)
    times = json.loads((paths.shipped("conf") / TIMES).read_text(encoding="utf-8"))
    print(f"{'table':12}{'':24}time to fit its committed runs, on one core")
    for name in option_files("table", folders):
        print(f"{'':12}{name:24}{_times_text(times.get(name, {}))}")
    for group in GROUPS:
        names = " ".join(option_files(group, folders))
        print(
            textwrap.fill(names, 100, initial_indent=f"{group:12}", subsequent_indent=" " * 12, break_on_hyphens=False)
        )
    return 0


def _times_text(seconds_by_protocol: dict[str, float]) -> str:
    parts = []
    for protocol, seconds in seconds_by_protocol.items():
        parts.append(duration(seconds) if protocol == "paper" else f"{duration(seconds)} with protocol={protocol}")
    return ", ".join(parts) or "not measured"
