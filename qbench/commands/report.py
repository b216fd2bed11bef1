"""`qbench report`: puts the stored tables and their claims on one HTML page."""

import hashlib
import os
from argparse import Namespace
from pathlib import Path

from qbench._report.html_report import report_output, write_report
from qbench._runs.job import experiment_name
from qbench._tracking.mlflow_run import MlflowRun
from qbench._tracking.tracker import Tracker
from qbench._tracking.ui_links import where_to_look
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    """Write the page, print its path, and publish it to MLflow."""
    folder = write_report(arguments.fallback)
    print(folder / "report.html", flush=True)
    publish_report(folder / "report.html")
    return 0


def publish_report(file: Path) -> None:
    """Copy the report whose page is `file` into MLflow, and say where it is there."""
    key = "report"
    if os.environ.get("MLFLOW_TRACKING_URI"):  # others may keep their own report there
        key += hashlib.sha256(file.read_bytes()).hexdigest()[:24]
    with report_output().own_copy() as files:
        page = MlflowRun(key, "report", experiment_name("report"), files, kind="report")
        place = Tracker().complete(page, replace=True)
    say(where_to_look(place.experiment_id, place.run_id))
