"""Relates a Hydra job of `qbench run` to the run that it stands for: its plan, its name and its return value."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.planner import Planner
from qbench.config.schema import RunConfig
from qbench.errors import require_known

NOT_IN_NAME = ("model", "dataset", "seed", "output_dir")


class Slot(NamedTuple):
    """One Hydra job: its number, its run if that could be planned, and its own folder. Several may share a run."""

    number: int
    name: str
    job: Job | None
    folder: Path | None
    overrides: Sequence[str] = ()


def plan_job(planner: Planner, config: RunConfig, overrides: Sequence[str]) -> Job:
    """Plan the run of a Hydra job. An experiment that its overrides name wins over the environment's."""
    names_experiment = any(line.lstrip("+").startswith("dataset.experiment=") for line in overrides)
    experiment = str(config.dataset.experiment) if names_experiment else None
    return planner.plan(config, job_name(config, overrides), experiment)


def job_name(config: RunConfig, overrides: Sequence[str]) -> str:
    """Name a run by its model, its dataset and its other overrides, such as `qnn on lorenz trainer.epochs=3`."""
    details = [line for line in overrides if line.partition("=")[0] not in NOT_IN_NAME]
    return " ".join([f"{config.model.name} on {config.dataset.name}", *details])


def returned_value(job: Job) -> float:
    """Return a finished run's `sweep_metric`, which Hydra's sweepers may optimise."""
    values = Record(job.folder).values
    require_known("sweep_metric", job.config.sweep_metric, values)
    return values[job.config.sweep_metric]
