"""One run: split, scale, fit, forecast and score. Only this module sees both a model and the test targets."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbench.data.scaling import Scaler
from qbench.data.series import Series
from qbench.data.task import Config, Task, make_tasks
from qbench.data.windows import Layout, Windows
from qbench.errors import RunFailed, UserError, require_known
from qbench.fitting.building import build_model
from qbench.fitting.search_space import search_space, shortcuts
from qbench.fitting.tuning import fit_tuned
from qbench.models.base import Model
from qbench.scoring.metrics import ErrorTotals


@dataclass(frozen=True)
class Fitted:
    """A model with its scaler. `config` holds the tuned values, if there was tuning."""

    model: Model
    scaler: Scaler
    layout: Layout
    config: Config

    @property
    def target_scaler(self) -> Scaler:
        return self.scaler.of(self.layout.shape.target_index)

    def predict_scaled(self, inputs: np.ndarray) -> np.ndarray:
        forecasts, shape = self.model.predict(inputs), self.layout.shape
        if forecasts.shape != (expected := (len(inputs), shape.horizon, shape.n_targets)):
            raise UserError(f"The model returned shape {forecasts.shape}; [window, horizon, target] is {expected}.")
        if not np.isfinite(forecasts).all():
            raise RunFailed("The model forecast a value that is NaN or infinite.")
        return forecasts

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """`[window, horizon, target]` from `[window, lookback, channel]`, both in original units."""
        return self.target_scaler.invert(self.predict_scaled(self.scaler.apply(inputs)))


@dataclass(frozen=True)
class Outcome:
    """`fits` and `tasks` have one entry for each origin of a rolling evaluation, and otherwise just one."""

    fits: list[Fitted]
    tasks: list[Task]
    totals: ErrorTotals
    trials: list[Config]
    fit_seconds: float


def check(config: Config, series: Series) -> list[Task]:
    """The run's tasks. Refuses, before any work, whatever can be seen not to work."""
    require_known("dataset.units", config["dataset"]["units"], ("original", "scaled"))
    tasks = make_tasks(series, config)
    model = build_model(config)
    for task in (tasks[0], tasks[-1]):
        model.check(task.layout.shape, task.n_windows(task.train))
    shortcuts(config)
    if search_space(config) and config["protocol"]["trials"] and tasks[0].validation is None:
        raise UserError("Tuning needs validation windows: set protocol.validation or dataset.split.validation.")
    return tasks


def fit(config: Config, task: Task, checkpoints: Path | None = None) -> tuple[Fitted, list[Config]]:
    """The fitted model, and its tuning trials."""
    scaler = task.fit_scaler()
    known = scaler.apply(task.values[: (task.validation or task.train).stop])
    train = task.layout.windows(known, task.train)
    validation = task.layout.windows(known, task.validation) if task.validation else None
    tuned = fit_tuned(config, train, validation, checkpoints)
    return Fitted(tuned.model, scaler, task.layout, tuned.config), tuned.trials


def score(fitted: Fitted, test: Windows, totals: ErrorTotals) -> None:
    """Add the errors on `test`, which is in original units, in the units that the dataset scores in."""
    scaler = fitted.target_scaler
    for batch in test.batches(fitted.config["evaluation"]["batch_size"]):
        forecasts = fitted.predict_scaled(fitted.scaler.apply(batch.inputs))
        if fitted.config["dataset"]["units"] == "scaled":
            totals.add(forecasts, scaler.apply(batch.targets))
        else:
            totals.add(scaler.invert(forecasts), batch.targets)


def run(config: Config, series: Series, checkpoints: Path | None = None) -> Outcome:
    tasks = check(config, series)
    totals, fits, seconds = ErrorTotals(tasks[0].layout.shape.targets), [], 0.0
    for origin, task in enumerate(tasks):
        started = time.perf_counter()
        fitted, trials = fit(config, task, checkpoints and checkpoints / str(origin))
        # Epochs restored from a checkpoint took their time in an earlier process.
        epoch_seconds = sum(epoch.get("epoch_seconds", 0.0) for epoch in fitted.model.history)
        seconds += max(time.perf_counter() - started, epoch_seconds)
        score(fitted, task.layout.windows(task.values, task.test), totals)
        fits.append(fitted)
    return Outcome(fits, tasks, totals, trials, seconds)
