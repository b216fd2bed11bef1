"""Gives a table's finished runs the metrics that they did not record, with no training and no change to their files.

Each value is remembered in the store's cache under its metric's checksum, so it is computed again only after an edit.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qbench import paths
from qbench._fitting.extra_metrics import MetricValues, score_batches
from qbench._runs.folder import AddedMetric, Record, RunResult
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.stored_forecasts import stored_forecasts
from qbench._tables.evidence_file import RecordedRun
from qbench._tables.metric_code import metric_checksum, with_present_code
from qbench._tables.plan import Plan
from qbench._tables.spec import TableSpec
from qbench.data.task import make_tasks
from qbench.errors import UserError
from qbench.scoring._metric import Metric
from qbench.system.atomic import write_text
from qbench.system.console import say


@dataclass(frozen=True)
class RunWithMetrics(Record):
    """A run in the store, with the metrics that were computed from it afterwards."""

    added: dict[str, AddedMetric] = field(kw_only=True)

    @cached_property
    def result(self) -> RunResult:
        """The contents of its result.json, and the `added_metrics`."""
        return {**Record(self.folder).result, "added_metrics": self.added}


def metrics_on_request(plan: Plan, table: TableSpec) -> dict[str, list[Metric]]:
    """Return the metrics that have to be computed for each job, by its key. Settings may share a run."""
    by_place = {}
    for setting in table.settings:
        metrics = [table.metric(name) for name in table.metrics_in_use(setting)]
        for place in [reading.place(setting.name) for reading in table.readings] or [setting.name]:
            by_place[place] = [metric for metric in metrics if metric.is_on_request]
    wanted: dict[str, list[Metric]] = {}
    for (_, place), jobs in plan.jobs.items():
        for job in jobs:
            own = wanted.setdefault(job.key, [])
            own += [metric for metric in by_place[place] if metric not in own]
    return wanted


def add_metrics(plan: Plan, table: TableSpec, planner: Planner) -> None:
    """Give each run from the store or from evidence the table's metrics, and note in the plan why any is missing."""
    wanted = metrics_on_request(plan, table)
    metrics = [table.metric(name) for name in table.metrics_in_use()]
    checksums = {metric.name: metric_checksum(metric) for metric in metrics if metric.is_on_request}
    for key, record in plan.from_evidence.items():
        if isinstance(record, RecordedRun):
            plan.from_evidence[key] = _from_evidence(record, wanted[key], checksums, plan.metric_values(key))

    jobs = {job.key: job for job in plan.own_jobs if wanted[job.key] and job.is_finished}
    caches = {key: _Cache(job) for key, job in jobs.items()}
    missing = {}
    for key, cache in caches.items():
        known = plan.metric_values(key).values
        known |= cache.values_of(wanted[key], checksums)
        if lacking := [metric for metric in wanted[key] if metric.name not in known]:
            missing[key] = lacking
    if missing:
        say(f"Computing {', '.join(checksums)} from the forecasts of {len(missing)} run(s).")
        imported = {metric.name: with_present_code(metric) for metric in metrics if metric.is_on_request}
        for key, lacking in missing.items():
            computed = _compute(jobs[key], [imported[metric.name] for metric in lacking], planner)
            caches[key].keep({checksums[name]: value for name, value in computed.values.items() if checksums[name]})
            plan.metric_values(key).update(computed)
    for key, job in jobs.items():
        values = plan.metric_values(key).values
        added = {name: AddedMetric(value=values[name], checksum=checksums[name]) for name in sorted(values)}
        plan.with_metrics[key] = RunWithMetrics(job.folder, added=added)


def _from_evidence(
    record: RecordedRun, metrics: list[Metric], checksums: dict[str, str], found: MetricValues
) -> RecordedRun:
    """Return a run from evidence with just those of its added metrics that are this table's, and fill in `found`."""
    stored = record.result.get("added_metrics", {})
    by_checksum = {entry["checksum"]: entry for entry in stored.values() if entry["checksum"]}
    added = {}
    for metric in metrics:
        if entry := by_checksum.get(checksums[metric.name]):
            added[metric.name] = entry
            found.values[metric.name] = entry["value"]
        else:
            found.problems[metric.name] = (
                f"The evidence has no forecasts to compute {metric.name} from, and no value from the same code. "
                "To get it, train these runs here."
            )
    result = {name: value for name, value in record.run.result.items() if name != "added_metrics"}
    if added:
        result["added_metrics"] = added
    return replace(record, run=replace(record.run, result=result))


def _compute(job: Job, metrics: list[Metric], planner: Planner) -> MetricValues:
    record = Record(job.folder)
    tasks = make_tasks(planner.series(job.config.dataset)[0], job.config)
    try:
        return score_batches(stored_forecasts(record, tasks), tasks, metrics)
    except Exception as error:  # a stored model runs the user's code, and the rest of the table must not be lost
        cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        problems = {metric.name: f"The metric {metric.name} cannot be computed. {cause}" for metric in metrics}
        return MetricValues(problems=problems)


class _Cache:
    """The values that were computed from one stored run, by their metrics' checksums."""

    def __init__(self, job: Job) -> None:
        self._file = paths.home() / "cache" / "metrics" / f"{job.key}.json"
        # A run that was deleted and trained again has the same key, and may have other forecasts.
        self._finished_at = Record(job.folder).result["finished_at"]
        self._values: dict[str, float] = {}
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            stored: Any = json.loads(self._file.read_text(encoding="utf-8"))
            if stored["finished_at"] == self._finished_at:
                self._values = {checksum: float(value) for checksum, value in stored["values"].items()}

    def values_of(self, metrics: list[Metric], checksums: dict[str, str]) -> dict[str, float]:
        """Return the value of each of these metrics that is known, by name."""
        names = [metric.name for metric in metrics if checksums[metric.name] in self._values]
        return {name: self._values[checksums[name]] for name in names}

    def keep(self, values: dict[str, float]) -> None:
        """Remember more values."""
        if values:
            self._values |= values
            write_text(self._file, json.dumps({"finished_at": self._finished_at, "values": self._values}))
