"""Carries out those jobs of a table that run in memory, and shows their progress."""

import logging
import time

from qbench._runs.folder import AddedMetric
from qbench._runs.in_memory import MemoryJob, run_in_memory
from qbench._runs.worker import Failure
from qbench._tables.added_metrics import metrics_on_request
from qbench._tables.plan import Plan
from qbench._tables.spec import TableSpec
from qbench.system._progress_bar import ProgressBar
from qbench.system.console import duration, say

log = logging.getLogger(__name__)


def complete_in_memory(plan: Plan, table: TableSpec) -> None:
    """Run a plan's in-memory jobs one after another, and put each one's result or failure in the plan.

    Each doubt about their scores is logged once, as `qbench.fit` would log it.
    """
    jobs = {job.key: job for job in plan.all_jobs if isinstance(job, MemoryJob)}
    if not jobs:
        return
    metrics = metrics_on_request(plan, table)
    started = time.monotonic()
    with ProgressBar() as bar:
        for number, job in enumerate(jobs.values()):
            doing = f"Run {number + 1} of {len(jobs)}: {job.name}"
            if bar.is_live:
                bar.update(number / len(jobs), f"{doing}; {duration(time.monotonic() - started)} so far")
            else:
                say(doing)
            outcome = run_in_memory(job, metrics[job.key])
            if isinstance(outcome, Failure):
                plan.failures[job.key] = outcome
            else:
                run, further = outcome
                plan.in_memory[job.key] = run
                plan.metric_values(job.key).update(further)
                # This process may hold an older version of a function than its file does, so there is no checksum.
                added = {name: AddedMetric(value=value, checksum="") for name, value in further.values.items()}
                if added:
                    run.result["added_metrics"] = added
    doubts = [doubt["text"] for run in plan.in_memory.values() for doubt in run.result.get("doubts", ())]
    for text in dict.fromkeys(doubts):
        log.warning("%s", text)
