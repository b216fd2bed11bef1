"""Plans a table: one job for each row, setting and seed, all checked before any of them starts."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from qbench._fitting.extra_metrics import MetricValues
from qbench._fitting.model_objects import config_for
from qbench._fitting.recipes import LiveTarget
from qbench._runs.folder import Record
from qbench._runs.in_memory import MemoryJob, MemoryPlanner
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure
from qbench._tables.hydra_overrides import refuse_settings_from_files
from qbench._tables.request import Request
from qbench._tables.runs_before_an_edit import with_earlier_keys
from qbench._tables.spec import Row, Setting
from qbench.config import plain_errors
from qbench.config.composing import load, parsed
from qbench.config.schema import RunConfig
from qbench.errors import Incompatible, MissingData, UnknownKey, UserError
from qbench.system._libraries import as_missing_library

Place = tuple[str, str]  # row, setting


@dataclass
class Plan:
    """The jobs of a table by row and setting, and the reason for each place that has none.

    A job's result is in the store, unless a run stands in for it: one `from_evidence`, whose job is not run, or one
    that was made `in_memory`. Those and the `failures` are kept by the job's key.
    """

    jobs: dict[Place, list[Job]] = field(default_factory=dict)
    skipped: dict[Place, str] = field(default_factory=dict)
    lacking_library: set[Place] = field(default_factory=set)  # those of `skipped` whose model's library is missing
    from_evidence: dict[str, Record] = field(default_factory=dict)
    in_memory: dict[str, Record] = field(default_factory=dict)
    failures: dict[str, Failure] = field(default_factory=dict)
    with_metrics: dict[str, Record] = field(default_factory=dict)  # stored runs, with the metrics added to them
    _metric_values: dict[str, MetricValues] = field(default_factory=dict, init=False)

    def metric_values(self, key: str) -> MetricValues:
        """Return what has been computed on request for the job of this key, to read or to add to."""
        return self._metric_values.setdefault(key, MetricValues())

    @property
    def all_jobs(self) -> list[Job]:
        """Every job of the table, row by row."""
        return [job for jobs in self.jobs.values() for job in jobs]

    @property
    def own_jobs(self) -> list[Job]:
        """The jobs whose results come from this store, and not from evidence or memory."""
        return [job for job in self.all_jobs if not (job.key in self.from_evidence or isinstance(job, MemoryJob))]

    @property
    def failed_jobs(self) -> list[Job]:
        """The jobs that have no result. Before the table is run, those are the ones still to do."""
        return [job for job in self.all_jobs if self.record(job) is None]

    def record(self, job: Job) -> Record | None:
        """Return a job's result, from evidence, memory or the store, or None if it has none."""
        for stand_ins in (self.from_evidence, self.in_memory, self.with_metrics):
            if job.key in stand_ins:
                return stand_ins[job.key]
        return Record(job.folder) if job.is_finished else None

    def skip(self, place: Place, reason: Failure) -> None:
        """Leave a place out of the table."""
        self.jobs.pop(place, None)
        self.skipped[place] = reason.message
        if reason.lacks_library:
            self.lacking_library.add(place)

    def skip_incompatible(self) -> None:
        """Skip a model that finds only while fitting that it cannot take the data, or that it lacks a library."""
        for place, jobs in list(self.jobs.items()):
            failures = [self.failures.get(job.key) for job in jobs]
            if len(self.jobs) > 1 and all(failure and failure.is_incompatible for failure in failures):
                self.skip(place, self.failures[jobs[0].key])
        planned = {job.key for job in self.all_jobs}
        self.failures = {key: failure for key, failure in self.failures.items() if key in planned}


def plan_table(
    request: Request,
    planner: Planner,
    find_in_evidence: Callable[[Job], Record | None] = lambda _: None,
    memory_planner: Callable[[Row, Setting], MemoryPlanner | None] = lambda *_: None,
) -> Plan:
    """Plan and check every run of a table. A model that cannot take the data, or lacks its library, is skipped.

    A job for which `find_in_evidence` returns a run will not be trained, so its model is neither checked nor imported.
    A row for which `memory_planner` returns a planner is to be run in memory. Nothing is kept of such a table if it
    stops, so whatever goes wrong with that row's model only skips the row.
    """
    plan, table = Plan(), request.table
    places = [(row, setting) for setting in table.settings for row in request.rows if request.wants(row, setting)]
    unused = _overrides_that_must_apply(request)
    refusals = []
    for reading, (row, setting) in product(request.chosen_readings, places):
        in_memory = memory_planner(row, setting)
        own_planner = in_memory or planner
        overrides = request.run_overrides(row, setting, reading)
        required = [*row.overrides, *request.row_overrides.get(row.name, [])]
        if in_memory and in_memory.model is not None:
            config, applied = _compose_object(in_memory, overrides, required, request.overrides)
        else:
            config, applied = _compose(overrides, required, planner)
        unused -= applied
        place = (row.name, reading.place(setting.name) if reading else setting.name)
        try:
            jobs = _jobs(request, own_planner, config, place, request.n_seeds(setting, row))
            for job in jobs:
                if not in_memory and (record := find_in_evidence(job)):
                    plan.from_evidence[job.key] = record
                else:
                    own_planner.check(job)
        except Exception as error:
            # Among stations that were found, not chosen, one that cannot be read must not stop the others.
            unreadable_station = table.settings_from and not planner.has_read(config.dataset)
            is_refusal = isinstance(error, UserError if unreadable_station else Incompatible | MissingData)
            missing = as_missing_library(error)
            if not (is_refusal or missing or in_memory):
                if isinstance(error, UserError) and len(request.rows) > 1 and planner.has_read(config.dataset):
                    planner.say_once(f"The table stops at its row {row.name}.")  # rows may share a model's keys
                raise
            plan.skip(place, Failure.of(error))
            refusals.append(missing or error)
        else:
            plan.jobs[place] = jobs
    if unused and places:
        raise UserError(f"No model of this table has the key in {min(unused)}.")
    if not plan.jobs:
        raise refusals[0] if refusals else UserError("That choice of models and settings leaves nothing to run.")
    return plan


def _overrides_that_must_apply(request: Request) -> set[str]:
    """Return the overrides that are skipped for models without their key, and so must be seen to fit some model."""
    overrides = {line for line in request.overrides if line.startswith("model.")}
    if not request.models:  # a misspelt reading would pass for one more that was tried
        for reading in filter(None, request.chosen_readings):
            overrides.update(reading.overrides)
    return overrides


def _jobs(request: Request, planner: Planner, config: RunConfig, place: Place, n_seeds: int) -> list[Job]:
    """Return a job for each seed, or just one if the seed has no effect."""
    row, setting = place
    name = f"{row} on {config.dataset.name}"
    labels = {"table": request.table.name, "model": row}
    if setting:
        name += f" {setting}"
        labels["setting"] = setting
    for tag in (request.protocol, request.budget_name):
        if tag not in ("paper", "full"):
            name += f", {tag}"
    jobs = [
        planner.unchecked_job(replace(config, seed=seed), name, request.experiment, **labels) for seed in range(n_seeds)
    ]
    if not isinstance(planner, MemoryPlanner):
        jobs = with_earlier_keys(jobs, request.table)
    return list({job.key: job for job in jobs}.values())


def _compose(overrides: list[str], required: Collection[str], planner: Planner) -> tuple[RunConfig, set[str]]:
    """Return a run's config, and the overrides that went into it.

    A `model.` key that the model lacks is dropped, unless its override is `required`. Those overrides are applied
    after the others are composed, since composing again without one takes longer than many a fit.
    """
    from qbench.config._hydra_compat import apply_override

    applied = [line for line in overrides if not _sets_model_key(line)]
    composed = load("config", applied, planner.config_dirs)
    for line in filter(_sets_model_key, overrides):
        try:
            with plain_errors():
                apply_override(composed, line)
        except UnknownKey:
            if line in required:
                raise
        else:
            applied.append(line)
    if planner.config_dirs:
        refuse_settings_from_files(composed, _usual(planner.config_dirs))
    return parsed(composed), set(applied)


def _compose_object(
    planner: MemoryPlanner, overrides: list[str], required: Collection[str], users: Collection[str]
) -> tuple[RunConfig, set[str]]:
    """Do as `_compose` for a model that is an object. Only the user's own overrides may change its options."""
    options = LiveTarget.of(planner.model).recipe.arguments()
    applied = []
    for line in overrides:
        key = line.partition("=")[0].lstrip("+~")
        if key == "model":
            continue
        if not _sets_model_key(line) or line in required or (line in users and key.split(".")[1] in options):
            applied.append(line)
    return config_for(planner.model, applied, planner.config_dirs), set(applied)


def _sets_model_key(override: str) -> bool:
    return override.lstrip("+~").startswith("model.")


@cache
def _usual(config_dirs: tuple[Path, ...]) -> Any:
    return load("config", [], config_dirs)
