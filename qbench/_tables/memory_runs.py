"""Carries out those jobs of a table that run in memory, and shows their progress."""

import time

from qbench._runs.in_memory import MemoryJob, run_in_memory
from qbench._runs.worker import Failure
from qbench._tables.plan import Plan
from qbench._tables.spec import TableSpec
from qbench.system._progress_bar import ProgressBar
from qbench.system.console import duration, say


def complete_in_memory(plan: Plan, table: TableSpec) -> None:
    """Run a plan's in-memory jobs one after another, and put each one's result or failure in the plan."""
    jobs = {job.key: job for job in plan.all_jobs if isinstance(job, MemoryJob)}
    if not jobs:
        return
    metrics = [table.metric(name) for name in table.metrics]
    started = time.monotonic()
    with ProgressBar() as bar:
        for number, job in enumerate(jobs.values()):
            doing = f"Run {number + 1} of {len(jobs)}: {job.name}"
            if bar.is_live:
                bar.update(number / len(jobs), f"{doing}; {duration(time.monotonic() - started)} so far")
            else:
                say(doing)
            outcome = run_in_memory(job, metrics)
            if isinstance(outcome, Failure):
                plan.failures[job.key] = outcome
            else:
                plan.in_memory[job.key], further = outcome
                outcome[0].result["metrics"].update(further.values)
                outcome[0].result["warnings"].extend(further.problems.values())
