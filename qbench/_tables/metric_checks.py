"""Finds the mistakes in a table's metrics: before any work where that is possible, and otherwise after its runs.

A name that is neither declared nor qbench's own may be a model's diagnostic, which is known only once it is fitted.
"""

from qbench._fitting.extra_metrics import with_function
from qbench._fitting.user_code import names_own_code, own_sources
from qbench._runs.job import Job
from qbench._tables.metric_code import with_present_code
from qbench._tables.plan import Plan
from qbench._tables.request import Request
from qbench._tables.spec import TableSpec
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.scoring._built_in_metrics import BUILT_IN, BY_CHANNEL, KERNEL_WEIGHT, built_in
from qbench.scoring._metric_entries import nearest_name, unknown_metric
from qbench.scoring.metrics import channel_keys
from qbench.system.console import say

# A name that is this much like a metric's is taken for a slip. train_rmse has a likeness of 0.67 to nrmse.
TYPO_LIKENESS = 0.8


def check_metrics(request: Request, plan: Plan, series: list[Series]) -> None:
    """Raise `UserError` for whatever can be seen to be wrong with a planned table's metrics. It has read `series`."""
    table = request.table
    known = [*BUILT_IN, *table.declared_metrics]
    for key in {key for one in series for key in channel_keys(one.channels)}:
        known += [f"{pooled}_{key}" for pooled in BY_CHANNEL]
    in_use = table.metrics_in_use()
    jobs = [jobs[0] for jobs in plan.jobs.values()]
    is_all_known = _has_every_row(request, plan) and all(map(_is_qbenchs_own, jobs))
    for name in dict.fromkeys([*in_use, *_names_with_figures(table)]):
        if name in known or name.startswith(KERNEL_WEIGHT) or _may_be_of_other_data(request, name):
            continue
        if is_all_known and name in in_use:
            raise UserError(f"In table {table.name}: {unknown_metric(name, known)}")
        if nearest_name(name, known, TYPO_LIKENESS) and not any(_may_report(job, name, plan) for job in jobs):
            raise UserError(
                f"In table {table.name}: {unknown_metric(name, known)} If it is a diagnostic of your model, "
                f"declare it as {{name: {name}, higher_is_better: false}}, or true."
            )
    _check_directions(table)
    if plan.failed_jobs:  # so that a function that cannot be imported is found before the training, and not after it
        load = with_present_code if plan.own_jobs else with_function
        for name in in_use:
            load(table.metric(name))


def say_metric_mistakes(request: Request, plan: Plan) -> bool:
    """Print the mistakes that a table's finished runs show in its metrics, and tell whether there were any."""
    mistakes = _mistakes(request, plan)
    for mistake in mistakes:
        say(f"Error: {mistake}")
    return bool(mistakes)


def _mistakes(request: Request, plan: Plan) -> list[str]:
    """Return a message for each metric that failed on a table's finished runs, or that none of them has."""
    mistakes = []
    failed: dict[str, list[tuple[Job, str]]] = {}
    for job in {job.key: job for job in plan.all_jobs}.values():
        found = plan.metric_values(job.key)
        for name in found.mistakes:
            failed.setdefault(name, []).append((job, found.problems[name]))
    for failures in failed.values():
        job, problem = failures[0]
        others = f" and {len(failures) - 1} more run(s)" if len(failures) > 1 else ""
        mistakes.append(f"{job.name}{others}: {problem}")

    table = request.table
    diagnostics = [name for name in table.metrics_in_use() if name not in BUILT_IN]
    diagnostics = [name for name in diagnostics if not table.metric(name).is_on_request]
    if diagnostics and _has_every_row(request, plan) and not plan.failed_jobs:
        reported: dict[str, float] = {}
        for jobs in plan.jobs.values():
            if record := plan.record(jobs[0]):
                reported |= record.values
        for name in diagnostics:
            # qbench leaves out the MAPE of a channel that has a zero.
            is_undefined = name.startswith("mape_") and name.replace("mape_", "mae_", 1) in reported
            if not (name in reported or is_undefined or _may_be_of_other_data(request, name)):
                mistakes.append(f"{unknown_metric(name, reported)} No model of this table reports it.")
    return mistakes


def _check_directions(table: TableSpec) -> None:
    for claim in table.claims:
        for name in claim.metrics:
            if not table.metric(name).has_direction:
                raise UserError(
                    f"In table {table.name}: the claim {claim.text!r} is judged by {name}, whose direction is not "
                    f"declared. Under `metrics`, write {{name: {name}, higher_is_better: true}}, or false."
                )


def _names_with_figures(table: TableSpec) -> list[str]:
    """Return the metrics that have a published figure or decimals. A table may inherit some that it does not show."""
    names = [*table.decimals, *table.judged_by, *table.judged_by.values()]
    for by_row in table.published.values():
        for figures in by_row.values():
            names += figures
    return names


def _has_every_row(request: Request, plan: Plan) -> bool:
    """Tell whether every row is run in every setting that it has, so that none is left to report a diagnostic."""
    is_narrowed = request.settings or (request.budget and request.budget.settings) or plan.skipped
    return not is_narrowed and {row for row, _ in plan.jobs} == {row.name for row in request.rows}


def _may_be_of_other_data(request: Request, name: str) -> bool:
    """Tell whether a paper's table names a channel's metric, and the user's overrides may have changed the channels."""
    return bool(request.table.paper and request.changes) and built_in(name) is not None


def _is_qbenchs_own(job: Job) -> bool:
    return str(job.config.model.target).startswith("qbench.models.") and not names_own_code(job.config)


def _may_report(job: Job, name: str, plan: Plan) -> bool:
    """Tell whether a job's run has a diagnostic of this name, or its model's source has that text."""
    if record := plan.record(job):
        return name in record.values
    quoted = (f'"{name}"'.encode(), f"'{name}'".encode())
    return any(text in source.text for source in own_sources(job.config).values() for text in quoted)
