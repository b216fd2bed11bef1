"""From a request to its jobs, and from finished jobs to results."""

from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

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
    jobs: dict[Place, list[Job]] = field(default_factory=dict)
    skipped: dict[Place, str] = field(default_factory=dict)

    @property
    def all_jobs(self) -> list[Job]:
        """Every job of the table, row by row."""
        return [job for jobs in self.jobs.values() for job in jobs]

    @property
    def failed_jobs(self) -> list[Job]:
        """The jobs that have no result. Before the table is run, those are the ones still to do."""
        return [job for job in self.all_jobs if not job.is_finished]


def plan_table(request: Request, planner: Planner) -> Plan:
    """Check every run before any starts. A model that cannot take the data is skipped, with the reason."""
    plan, table, first_refusal = Plan(), request.table, None
    places = [(row, setting) for setting in table.settings for row in request.rows if request.wants(row, setting)]
    unused = {line for line in request.overrides if line.startswith("model.")}
    if not request.models:  # a misspelt reading would pass for one more that was tried
        unused |= {line for reading in request.chosen_readings if reading for line in reading.overrides}
    for reading, (row, setting) in product(request.chosen_readings, places):
        config, applied = _compose(request.run_overrides(row, setting, reading), row, planner)
        place = reading.place(setting.name) if reading else setting.name
        unused -= applied
        name = f"{row.name} on {config.dataset.name}" + (place and f" {place}")
        name += "".join(f", {tag}" for tag in (request.protocol, request.budget_name) if tag not in ("paper", "full"))
        labels = {"table": table.name, "model": row.name, **({"setting": place} if place else {})}
        try:
            seeds = range(request.n_seeds(setting, row))
            jobs = [planner.plan(replace(config, seed=seed), name, request.experiment, **labels) for seed in seeds]
        except UserError as error:
            # Among stations that were found, not chosen, one that cannot be read must not stop the others.
            unreadable_station = table.settings_from and not planner.has_read(config.dataset)
            if not (isinstance(error, Incompatible | MissingData) or unreadable_station):
                raise
            plan.skipped[row.name, place], first_refusal = str(error), first_refusal or error
        else:
            plan.jobs[row.name, place] = list({job.key: job for job in jobs}.values())
    if unused and places:
        raise UserError(f"No model of this table has the key in {min(unused)}.")
    if not plan.jobs:
        raise first_refusal or UserError("That choice of models and settings leaves nothing to run.")
    return plan


def _compose(overrides: list[str], row: Row, planner: Planner) -> tuple[RunConfig, set[str]]:
    """A `model.` override applies to the models that have its key."""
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
