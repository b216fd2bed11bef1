"""One run: split, scale, fit, forecast and score. Only this module sees both a model and the test targets."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.scaling import Scaler
from qbench.data.series import Series
from qbench.data.task import Task, make_tasks
from qbench.data.windows import Layout, Windows
from qbench.errors import RunFailed, UserError
from qbench.fitting.building import build_model, fit_model, model_seed
from qbench.fitting.independence import MOST_WINDOWS, require_independence
from qbench.fitting.own_code import Sources, names_own_code, own_sources
from qbench.fitting.search_space import Values, check_searched_keys, is_tuned
from qbench.fitting.tuning import fit_tuned
from qbench.models.base import Model
from qbench.scoring.metrics import ErrorTotals
from qbench.system.seeding import seeded


@dataclass(frozen=True)
class Fitted:
    """A model with its scaler. `config` holds the tuned values, and `code` the source of the user's own modules."""

    model: Model
    scaler: Scaler
    layout: Layout
    config: RunConfig
    code: Sources = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", RunConfig.of(self.config))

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
    trials: list[Values]
    fit_seconds: float


def check(config: ConfigLike, series: Series) -> list[Task]:
    """The run's tasks. Refuses, before any work, whatever can be seen not to work."""
    config = RunConfig.of(config)
    tasks = make_tasks(series, config)
    with seeded(model_seed(config)):
        model = build_model(config)
        for task in (tasks[0], tasks[-1])[: len(tasks)]:
            model.check(task.layout.shape, task.n_windows(task.train))
        if names_own_code(config) and model.start(task.layout.shape):
            require_independence(model, task.fit_scaler().apply(_inputs_to_try(task, task.train)))
    check_searched_keys(config)
    if is_tuned(config) and tasks[0].validation is None:
        raise UserError("Tuning needs validation windows: set protocol.validation or dataset.split.validation.")
    return tasks


def fit(config: ConfigLike, task: Task, checkpoints: Path | None = None) -> tuple[Fitted, list[Values]]:
    """The fitted model, and its tuning trials."""
    config = RunConfig.of(config)
    scaler, code = task.fit_scaler(), own_sources(config)
    known = scaler.apply(task.values[: (task.validation or task.train).stop])
    train = task.layout.windows(known, task.train)
    validation = task.layout.windows(known, task.validation) if task.validation else None
    if is_tuned(config):
        model, config, trials = fit_tuned(config, train, validation, checkpoints)
    else:
        model, trials = fit_model(config, train, validation, checkpoints, "final"), []
    return Fitted(model, scaler, task.layout, config, code), trials


def check_fitted(fitted: Fitted, task: Task) -> None:
    """Refuses a model whose scores would not be those of its forecasts."""
    require_independence(fitted.model, fitted.scaler.apply(_inputs_to_try(task, task.test)))


def score(fitted: Fitted, test: Windows, totals: ErrorTotals) -> None:
    """Add the errors on `test`, which is in original units, in the units that the dataset scores in."""
    scaler = fitted.target_scaler
    for batch in test.batches(fitted.config.evaluation.batch_size):
        forecasts = fitted.predict_scaled(fitted.scaler.apply(batch.inputs))
        if fitted.config.dataset.units == "scaled":
            totals.add(forecasts, scaler.apply(batch.targets))
        else:
            totals.add(scaler.invert(forecasts), batch.targets)


def run(config: ConfigLike, series: Series, checkpoints: Path | None = None) -> Outcome:
    config = RunConfig.of(config)
    tasks = check(config, series)
    totals, fits, seconds = ErrorTotals(tasks[0].layout.shape.targets), [], 0.0
    for origin, task in enumerate(tasks):
        started = time.perf_counter()
        fitted, trials = fit(config, task, checkpoints and checkpoints / str(origin))
        # Epochs restored from a checkpoint took their time in an earlier process.
        epoch_seconds = sum(epoch.get("epoch_seconds", 0.0) for epoch in fitted.model.history)
        seconds += max(time.perf_counter() - started, epoch_seconds)
        if origin == 0:
            check_fitted(fitted, task)
        with seeded(model_seed(config)):
            score(fitted, task.layout.windows(task.values, task.test), totals)
        fits.append(fitted)
    return Outcome(fits, tasks, totals, trials, seconds)


def _inputs_to_try(task: Task, rows: range) -> np.ndarray:
    """The first windows of a part, with earlier ones before them if it has only a few."""
    layout = task.layout
    start = max(layout.reach, min(rows.start, rows.stop - layout.span + 1 - MOST_WINDOWS // 8))
    return layout.windows(task.values, range(start, rows.stop)).inputs[:MOST_WINDOWS]
