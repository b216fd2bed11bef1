"""Copy the store's rendered tables and claims into results/."""

import shutil
from pathlib import Path

from qbench import paths
from qbench.config import option_files
from qbench.report.escaping import csv_text
from qbench.report.page import ClaimRow, claim_rows, stored_tables
from qbench.system.atomic import write_text
from qbench.tables.summary import Summary

RESULTS = Path(__file__).resolve().parent.parent / "results"

for file in sorted((paths.home() / "tables").glob("[!.]*/table.json")):
    summary = Summary.load(file)
    plain = f"qbench reproduce {summary.name}"
    if summary.name not in option_files("table") or summary.command not in (plain, f"{plain} protocol=fair"):
        print(f"Left out, as it is not a table's own command: {summary.command}")
        continue
    shutil.rmtree(RESULTS / file.parent.name, ignore_errors=True)
    # The run ids in runs.csv mean nothing outside this store.
    shutil.copytree(file.parent, RESULTS / file.parent.name, ignore=shutil.ignore_patterns("runs.csv"))

claims = claim_rows([table.summary for table in stored_tables(RESULTS)])
write_text(RESULTS / "claims.csv", csv_text(ClaimRow._fields, claims))

if (paths.home() / "benchmark").is_dir():
    ignored = shutil.ignore_patterns("sections")
    shutil.copytree(paths.home() / "benchmark", RESULTS / "benchmark", ignore=ignored, dirs_exist_ok=True)
