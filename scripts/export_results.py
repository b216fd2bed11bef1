"""Copy the store's rendered tables, their evidence and the benchmarks into results/."""

import shutil
from pathlib import Path

from qbench import paths
from qbench.config import option_files
from qbench.report.exporting import export_tables
from qbench.tables.summary import Summary

RESULTS = Path(__file__).resolve().parent.parent / "results"

folders = []
for file in sorted((paths.home() / "tables").glob("[!.]*/table.json")):
    summary = Summary.load(file)
    plain = f"qbench reproduce {summary.name}"
    if summary.name in option_files("table") and summary.command in (plain, f"{plain} protocol=fair"):
        folders.append(file.parent)
    else:
        print(f"Left out, as it is not a table's own command: {summary.command}")
export_tables(folders, RESULTS)

if (paths.home() / "benchmark").is_dir():
    ignored = shutil.ignore_patterns("sections")
    shutil.copytree(paths.home() / "benchmark", RESULTS / "benchmark", ignore=ignored, dirs_exist_ok=True)
