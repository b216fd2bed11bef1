"""Runs that are planned and carried out in this process and kept in memory, with nothing read from or put in the store.

They are how a table takes models and data that exist only in Python, such as a class that a notebook defines.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench import paths
from qbench._fitting import pipeline
from qbench._fitting.extra_metrics import MetricValues, metric_values
from qbench._fitting.fitted_model import Fitted
from qbench._runs.folder import Record, RunResult
from qbench._runs.folder_writer import run_result
from qbench._runs.forecast_csvs import forecast_frame
from qbench._runs.job import Job
from qbench._runs.key import effective_config, hash_parts
from qbench._runs.planner import Planner
from qbench._runs.worker import Failure, collected_warnings
from qbench.config.schema import ConfigLike
from qbench.data.loading import loader_options
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.scoring._metric import Metric

# What a run of an object has in place of a checksum of its code, which no file need hold.
UNKNOWN_CODE = "an object in Python"
# The loader's options that choose among the columns of a series, as the pipeline does too.
COLUMN_OPTIONS = ("target", "inputs")


@dataclass(frozen=True)
class MemoryJob(Job):
    """A job to be carried out in memory, with its series. A run of the same key in the store does not count."""

    series: Series = field(kw_only=True, repr=False)

    @property
    def is_finished(self) -> bool:
        """False, since the store never has it. A table's plan knows whether it has been run."""
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class MemoryRun(Record):
    """A finished run that has no folder. `fitted` is its model, at the last origin if there are several."""

    folder: Path = Path("(in memory)")
    written: dict[str, Any] = field(repr=False)  # what its result.json and config.yaml would hold
    losses: np.ndarray = field(repr=False)
    frame: pd.DataFrame = field(repr=False)
    fitted: Fitted = field(repr=False)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @cached_property
    def result(self) -> RunResult:
        """The run's metrics, and how it was made."""
        return self.written["result"]

    @cached_property
    def config(self) -> dict[str, Any]:
        """The run's config, as far as it has an effect."""
        return self.written["config"]

    @cached_property
    def history(self) -> list[dict[str, float]]:
        """The training curve."""
        return self.fitted.model.history

    def window_losses(self) -> np.ndarray:
        """Return each test window's mean squared error, or each series'."""
        return self.losses

    def forecasts(self) -> pd.DataFrame:
        """Return the forecasts beside the actual values, in original units: a row for each window and step."""
        return self.frame.copy()


class MemoryPlanner(Planner):
    """Makes jobs to be carried out in memory. Use it inside `argument_cache.without_store`.

    `model` is the object that they fit, if their config does not name one. `given` is a series that is in memory
    already, with the config that it was read by. `reader` reads any other, so that each is read only once.
    """

    def __init__(self, reader: Planner, model: Any = None, given: tuple[Series, ConfigLike] | None = None) -> None:
        super().__init__(reader.config_dirs)
        self.model = model
        self._reader = reader
        self._given = given

    def series(self, dataset: ConfigLike) -> tuple[Series, str]:
        """Return the given series and its checksum, unless overrides have asked the loader for something else."""
        if self._given is None:
            return self._reader.series(dataset)
        series, read_by = self._given
        asked, had = _reading(dataset), _reading(read_by)
        changed = {key for key in asked.keys() | had.keys() if asked.get(key) != had.get(key)}
        is_frame = "path" in had and had["path"] is None
        if is_frame and (others := changed.difference(COLUMN_OPTIONS)):
            raise UserError(f"The frame has been read, so an override cannot set its {min(others)}. Use load_dataset.")
        if changed and not is_frame:
            return self._reader.series(dataset)
        return series, self._given_checksum

    def has_read(self, dataset: ConfigLike) -> bool:
        """Tell whether this dataset's series has been read without an error."""
        return self._given is not None or self._reader.has_read(dataset)

    def say_once(self, text: str) -> None:
        """Print a message, unless a planner with the same reader has printed it already."""
        self._reader.say_once(text)

    def unchecked_job(self, config: ConfigLike, name: str, experiment: str | None = None, **labels: str) -> MemoryJob:
        """Return the job for a config. Two objects may have one config, so the key of theirs covers the `labels`."""
        job = super().unchecked_job(config, name, experiment, **labels)
        values = vars(job)
        if self.model is not None:
            values = {**values, "key": hash_parts(job.key, labels), "code_checksum": UNKNOWN_CODE}
        return MemoryJob(**values, series=self.series(job.config.dataset)[0])

    @cached_property
    def _given_checksum(self) -> str:
        assert self._given is not None
        return self._given[0].checksum()


def run_in_memory(job: MemoryJob, metrics: Sequence[Metric] = ()) -> tuple[MemoryRun, MetricValues] | Failure:
    """Fit and score a job, and return its run with the values of any further `metrics`, or else why it failed."""
    try:
        with collected_warnings() as warnings:
            outcome = pipeline.run(job.config, job.series)
            frame = forecast_frame(outcome).reset_index(drop=True)
            further = metric_values(outcome, metrics)
            described = {"result": run_result(job, outcome, warnings), "config": effective_config(job.config)}
        written = json.loads(json.dumps(described, default=repr))
    except Exception as error:
        return Failure.of(_from_users_code(error))
    losses = outcome.totals.window_losses()
    return MemoryRun(written=written, losses=losses, frame=frame, fitted=outcome.fits[-1]), further


def _from_users_code(error: Exception) -> Exception:
    """Start an error's traceback where it leaves qbench, if it does, so that the user's own line is easy to find."""
    step = error.__traceback__
    while step and Path(step.tb_frame.f_code.co_filename).is_relative_to(paths.PACKAGE):
        step = step.tb_next
    return error.with_traceback(step) if step else error


def _reading(dataset: ConfigLike) -> dict[str, Any]:
    """Return a dataset's loader, and what it is asked for."""
    return {"loader": dataset["loader"], **loader_options(dataset)}
