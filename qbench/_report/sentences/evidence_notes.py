"""The notes under a table that say which of its runs and figures were taken from evidence."""

from collections.abc import Sequence

from qbench._tables.plan import Plan
from qbench._tables.spec import TableSpec


def sources_note(plan: Plan, table: TableSpec) -> str:
    """Say how many runs were taken from evidence, and which rows have runs that were trained here."""
    sources: dict[str, list[bool]] = {}
    for (row, _), jobs in plan.jobs.items():
        sources.setdefault(row, []).extend(job.key not in plan.from_evidence for job in jobs)
    trained = [f"{table.label(row)} ({sum(own)} of {len(own)})" for row, own in sources.items() if any(own)]
    if not trained:
        return f"All {len(plan.all_jobs)} runs were taken from evidence, and none was trained here."
    n_taken = sum(job.key in plan.from_evidence for job in plan.all_jobs)
    return (
        f"{n_taken} of {len(plan.all_jobs)} runs were taken from evidence, with the fit times of the machine that made "
        f"them. Trained here: {'; '.join(trained)}."
    )


def kept_figures_note(files: Sequence[str]) -> str:
    """Say that these figures are copies of the exported ones."""
    return (
        f"Kept as exported, since evidence has no forecasts or whole curves to draw from: {', '.join(files)}. "
        "No run that was trained here is shown there."
    )
