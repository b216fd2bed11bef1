"""Makes the `Table` of a plan that has runs in memory, or that the store's folder of tables is not to hold."""

import copy
from collections.abc import Callable
from pathlib import Path

from qbench._interface.table import Table
from qbench._report.summary import Summary
from qbench._runs.argument_cache import without_store
from qbench._tables.plan import Plan
from qbench._tables.results import Results
from qbench.errors import RunFailed, UserError
from qbench.system._output_folder import Files
from qbench.system.console import say


def table_in_memory(
    summary: Summary,
    results: Results,
    plan: Plan,
    run_ids: dict[str, str],
    exported_figure: Callable[[str], Path | None] = lambda _: None,
) -> Table:
    """Return a table whose files are rendered only when they are first needed, since drawing is slow."""

    def render() -> Files:
        from qbench._report.table_folder import render_table  # imports Matplotlib

        with without_store():
            return render_table(copy.deepcopy(summary), results, plan, run_ids, exported_figure)

    return Table(summary, results, render, plan, run_ids)


def require_a_result(plan: Plan) -> None:
    """Raise the error of the first failed run if no run of a plan has finished."""
    if plan.failures and len(plan.failed_jobs) == len(plan.all_jobs):
        job = plan.failed_jobs[0]
        failure = plan.failures[job.key]
        kind = UserError if failure.is_users_mistake else RunFailed
        raise kind(f"No run finished. {job.name}: {failure.details or failure.message}".strip())


def say_what_failed(table: Table, plan: Plan) -> None:
    """Print each row that lacks runs with its reason, and the traceback of the first unexpected error."""
    for row, reason in table.failures.items():
        say(f"Warning: runs of {row} are missing from the table. {reason}")
    if tracebacks := [failure.details for failure in plan.failures.values() if failure.details]:
        say(f"The first unexpected failure in full:\n{tracebacks[0]}")
