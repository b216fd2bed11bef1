"""Plans a table: one job for each row, setting and seed, all checked before any of them starts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench._tables.hydra_overrides import refuse_settings_from_files
from qbench._tables.request import Request
from qbench._tables.spec import Row
from qbench.config.composing import load, parsed
from qbench.config.schema import RunConfig
from qbench.errors import Incompatible, MissingData, UnknownKey, UserError

Place = tuple[str, str]  # row, setting


@dataclass
class Plan:
    """The jobs of a table by row and setting, and the reason for each place that has none.

    `from_evidence` has the runs that stand in for jobs, by the job's key. Those jobs are not run.
    """

    jobs: dict[Place, list[Job]] = field(default_factory=dict)
    skipped: dict[Place, str] = field(default_factory=dict)
    from_evidence: dict[str, Record] = field(default_factory=dict)

    @property
    def all_jobs(self) -> list[Job]:
        """Every job of the table, row by row."""
        return [job for jobs in self.jobs.values() for job in jobs]

    @property
    def own_jobs(self) -> list[Job]:
        """The jobs whose results come from this store, and not from evidence."""
        return [job for job in self.all_jobs if job.key not in self.from_evidence]

    @property
    def failed_jobs(self) -> list[Job]:
        """The jobs that have no result. Before the table is run, those are the ones still to do."""
        return [job for job in self.own_jobs if not job.is_finished]

    def record(self, job: Job) -> Record | None:
        """Return a job's result, from evidence or from the store, or None if it has none."""
        if job.key in self.from_evidence:
            return self.from_evidence[job.key]
        return Record(job.folder) if job.is_finished else None


def plan_table(
    request: Request, planner: Planner, find_in_evidence: Callable[[Job], Record | None] = lambda _: None
) -> Plan:
    """Plan and check every run of a table. A model that cannot take the data is skipped, with the reason.

    A job for which `find_in_evidence` returns a run will not be trained, so its model is neither checked nor imported.
    """
    plan, table = Plan(), request.table
    places = [(row, setting) for setting in table.settings for row in request.rows if request.wants(row, setting)]
    unused = _overrides_that_must_apply(request)
    refusals = []
    for reading, (row, setting) in product(request.chosen_readings, places):
        config, applied = _compose(request.run_overrides(row, setting, reading), row, planner)
        unused -= applied
        place = (row.name, reading.place(setting.name) if reading else setting.name)
        try:
            jobs = _jobs(request, planner, config, place, request.n_seeds(setting, row))
            for job in jobs:
                if record := find_in_evidence(job):
                    plan.from_evidence[job.key] = record
                else:
                    planner.check(job)
        except UserError as error:
            # Among stations that were found, not chosen, one that cannot be read must not stop the others.
            unreadable_station = table.settings_from and not planner.has_read(config.dataset)
            if not (isinstance(error, Incompatible | MissingData) or unreadable_station):
                raise
            plan.skipped[place] = str(error)
            refusals.append(error)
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
    return list({job.key: job for job in jobs}.values())


def _compose(overrides: list[str], row: Row, planner: Planner) -> tuple[RunConfig, set[str]]:
    """Return a run's config, and the overrides that went into it. A `model.` key that the model lacks is dropped."""
    while True:
        try:
            composed = load("config", overrides, planner.config_dirs)
            if planner.config_dirs:
                refuse_settings_from_files(composed, _usual(planner.config_dirs))
            return parsed(composed), set(overrides)
        except UnknownKey as error:
            others = [line for line in overrides if line.partition("=")[0] != error.key or line in row.overrides]
            if not error.key.startswith("model.") or others == overrides:
                raise
            overrides = others


@cache
def _usual(config_dirs: tuple[Path, ...]) -> Any:
    return load("config", [], config_dirs)
