"""`qbench report`."""

from argparse import Namespace

from qbench.report.page import write_report
from qbench.runs.tracking import Entry, Tracker


def main(arguments: Namespace) -> int:
    folder = write_report(arguments.fallback)
    print(folder / "report.html", flush=True)
    Tracker().publish(Entry("report", "report", "report", folder), replace=True)
    return 0
