"""Copy the store's rendered tables, their evidence and the benchmarks into results/."""

import json
import shutil
from pathlib import Path

from qbench import paths
from qbench._evidence.export import export_tables
from qbench._judging.verdicts import CaveatKind
from qbench._report.stored_tables import stored_tables
from qbench._report.summary import Summary
from qbench.commands.list import TIMES
from qbench.config import option_files

RESULTS = Path(__file__).resolve().parent.parent / "results"
# The worked example of a new paper, whose tables are committed with qbench's own.
EXAMPLE = RESULTS.parent / "examples" / "volatility"

folders = []
for file in sorted((paths.home() / "tables").glob("[!.]*/table.json")):
    summary = Summary.load(file)
    plain = f"qbench reproduce {summary.name}"
    if summary.caveat(CaveatKind.MISSING_LIBRARY):
        print(f"Left out, as some of its rows lack their library: {summary.command}")
    elif summary.name in option_files("table", [EXAMPLE]) and summary.command in (plain, f"{plain} protocol=fair"):
        folders.append(file.parent)
    else:
        print(f"Left out, as it is not a table's own command: {summary.command}")
export_tables(folders, RESULTS)

times: dict[str, dict[str, int]] = {}
for summary in (table.summary for table in stored_tables(RESULTS) if table.summary.evidence):
    times.setdefault(summary.name, {})[summary.protocol] = round(summary.fit_seconds)
(paths.shipped("conf") / TIMES).write_text(json.dumps(times, indent=1) + "\n", encoding="utf-8")

if (paths.home() / "benchmark").is_dir():
    ignored = shutil.ignore_patterns("sections")
    shutil.copytree(paths.home() / "benchmark", RESULTS / "benchmark", ignore=ignored, dirs_exist_ok=True)
