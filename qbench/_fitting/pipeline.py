"""One run: split, scale, fit, forecast and score. A model is never given the test targets."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from qbench._fitting.criterion import check_criterion
from qbench._fitting.doubts import Doubt, review_scores
from qbench._fitting.filled_targets import require_measured_targets, say_what_is_filled
from qbench._fitting.fitted_model import Fitted, usual_changes
from qbench._fitting.instantiate import build_model, model_class, model_seed
from qbench._fitting.leak_checks import first_windows, require_independence
from qbench._fitting.model_adapters import adapter_for
from qbench._fitting.model_files import watching_model
from qbench._fitting.preparation import Preparation, configured_preparation
from qbench._fitting.score_windows import error_sample, mase_scales, say_what_is_left_out, score_task
from qbench._fitting.search_space import Values, check_searched_keys, configured_values, is_tuned
from qbench._fitting.training_range import TrainingRange
from qbench._fitting.training_record import TrainedRows, TrainingRecord
from qbench._fitting.user_code import Sources, names_own_code, own_sources
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.season import time_steps
from qbench.data.series import Series
from qbench.data.task import Task, make_tasks
from qbench.errors import UserError
from qbench.models._default_state import FILES
from qbench.models._features.cache import sharing_features
from qbench.scoring.metrics import ErrorTotals, make_totals
from qbench.system._opened_files import OpenedFiles
from qbench.system.seeding import seeded


@dataclass(frozen=True)
class FitResult:
    """The result of one run: its fitted models, and their errors on the test part.

    `fits` and `tasks` have one entry for each origin of a rolling evaluation, and otherwise just one. `totals` and
    `fit_seconds` cover them all, and `trials` are the tuning trials of the last. `opened` are the files that a user's
    model read and wrote, and `doubts` are the reasons not to trust the scores.
    """

    fits: list[Fitted]
    tasks: list[Task]
    totals: ErrorTotals
    trials: list[Values]
    fit_seconds: float
    opened: OpenedFiles = field(default_factory=OpenedFiles)
    doubts: tuple[Doubt, ...] = ()


def run(config: ConfigLike, series: Series, checkpoints: Path | None = None) -> FitResult:
    """Check, fit and score the configured model on a series. A run resumes from what `checkpoints` holds."""
    return run_tasks(RunConfig.of(config), check(config, series), checkpoints)


def check(config: ConfigLike, series: Series) -> list[Task]:
    """Return the run's tasks, after refusing whatever can be seen not to work. Nothing is fitted."""
    config = RunConfig.of(config)
    tasks = make_tasks(series, config)
    require_measured_targets(tasks)
    first, last = tasks[0], tasks[-1]
    with seeded(model_seed(config)):
        model = build_model(config)
        preparation = Preparation.of(config, model, series)
        adapter = adapter_for(type(model), preparation.model_layout(last.layout))
        shape = adapter.layout.shape
        # Of a rolling evaluation's tasks, the first has the fewest rows and the last the most.
        for task in [first] if first is last else [first, last]:
            prepared = preparation.fitted_to_task(task).task(task)
            with preparation.explaining_refusals(task.layout):
                type(model).check(model, shape, prepared.n_windows(prepared.train))
                adapter.check_data(model, prepared)
        if names_own_code(config) and type(model).start(model, shape):
            require_independence(model, first_windows(prepared, prepared.train, prepared.fit_scaler()))
    check_criterion(config, shape)
    check_searched_keys(config)
    if is_tuned(config) and first.validation is None:
        raise UserError("Tuning needs validation windows: set protocol.validation or dataset.split.validation.")
    return tasks


def run_tasks(config: RunConfig, tasks: list[Task], checkpoints: Path | None = None) -> FitResult:
    """Fit and score a model for each of the tasks that `check` gave.

    The last fit is given the test errors of them all, for its intervals. Each keeps a copy of the files that were read.
    """
    with watching_model(config) as opened, sharing_features():
        result = _fit_and_score(config, tasks, checkpoints)
    if files := opened.inputs:
        for fitted in result.fits:
            vars(fitted.model)[FILES] = files
    return replace(result, opened=opened)


def _fit_and_score(config: RunConfig, tasks: list[Task], checkpoints: Path | None) -> FitResult:
    totals = make_totals(tasks[0].layout.shape.targets, tasks[0].series.ids)
    sample = error_sample(tasks, config.evaluation.step if config.evaluation.origins else 1)
    code = own_sources(config)  # read once, so that the last origin's model is stored with the code that made it
    fits = []
    seconds = 0.0
    for origin, task in enumerate(tasks):
        started = time.perf_counter()
        fitted, trials = fit(config, task, checkpoints / str(origin) if checkpoints else None, code=code)
        # Epochs restored from a checkpoint took their time in an earlier process.
        epoch_seconds = sum(epoch.get("epoch_seconds", 0.0) for epoch in fitted.model.history)
        seconds += max(time.perf_counter() - started, epoch_seconds)
        if origin == 0:
            check_fitted(fitted, task)
        with seeded(model_seed(config)):
            score_task(fitted, task, totals, sample)
        fits.append(fitted)
    say_what_is_filled(tasks)
    # The sum is NaN wherever MASE is undefined at any origin.
    say_what_is_left_out(tasks[0], np.sum([fitted.naive for fitted in fits if fitted.naive is not None], axis=0))
    fits[-1].preparation.say_what_is_ignored(str(config.model.name))
    before_tuning = configured_values(config) if trials else {}
    training = TrainingRecord(TrainedRows.of(tasks[-1]), before_tuning, steps=time_steps(tasks[-1].series))
    errors = sample.finished()
    fits[-1] = replace(fits[-1], errors=errors, training=training)
    return FitResult(fits, tasks, totals, trials, seconds, doubts=review_scores(fits, tasks, totals, errors))


def fit(
    config: ConfigLike,
    task: Task,
    checkpoints: Path | None = None,
    preparation: Preparation | None = None,
    code: Sources | None = None,
) -> tuple[Fitted, list[Values]]:
    """Fit the configured model to one task, and return it with its tuning trials.

    The rows are prepared as the config says, or in the same way as an earlier model's `preparation` does. `code` is
    the source of the user's modules, if that has been read already.
    """
    config = RunConfig.of(config)
    preparation = (preparation or configured_preparation(config, task.series)).fitted_to_task(task)
    prepared = preparation.task(task)
    scaler = prepared.fit_scaler()
    if code is None:
        code = own_sources(config)  # read now, since the user may edit it during a long fit
    adapter = adapter_for(model_class(config.model), prepared.layout)
    chosen = adapter.fit(config, prepared, scaler, checkpoints)
    model = chosen.model
    if config.protocol.refit and task.validation:
        prepared = prepared.without_validation()
        scaler = prepared.fit_scaler()  # for every model, since errors may be scored in its units
        model = adapter.fit_to_validation_too(chosen, prepared, scaler, checkpoints)
    score_scaler = None
    if preparation.transform is not None and config.dataset.units == "scaled":
        score_scaler = (task.without_validation() if config.protocol.refit else task).fit_scaler()
    fitted = Fitted(
        model,
        scaler,
        task.layout,
        chosen.config,
        code,
        ids=task.series.ids,
        naive=mase_scales(task),
        spread=usual_changes(task.values, task.training_rows, task.layout.shape, task.filled),
        picked=task.series.facts.get("series"),
        preparation=preparation,
        score_scaler=score_scaler,
        training_range=TrainingRange.of(
            prepared.values, adapter.rows_fitted_to(prepared), scaler, prepared.scaler_kind
        ),
    )
    return fitted, chosen.trials


def check_fitted(fitted: Fitted, task: Task) -> None:
    """Refuse a model whose scores would not be those of the forecasts that it makes in use."""
    fitted.adapter.check_for_leaks(fitted.model, fitted.scaler, fitted.preparation.task(task))
