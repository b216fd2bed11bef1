"""One run: split, scale, fit, forecast and score. A model is never given the test targets."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from qbench._fitting.evaluation import error_sample, mase_scales, say_what_is_left_out, score_task
from qbench._fitting.evaluation import score as score
from qbench._fitting.fitted_model import Fitted as Fitted
from qbench._fitting.fitted_model import usual_changes
from qbench._fitting.instantiate import build_model, fit_model, fit_model_again, model_class, model_seed
from qbench._fitting.leak_checks import MOST_WINDOWS, require_independence, require_no_foresight
from qbench._fitting.search_space import Values, check_searched_keys, is_tuned
from qbench._fitting.tuning import fit_tuned
from qbench._fitting.user_code import names_own_code, own_sources
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.scaling import Scaler
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.data.windows import Windows
from qbench.errors import Incompatible, UserError
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.scoring.metrics import ErrorTotals, make_totals
from qbench.system.atomic import write_text
from qbench.system.seeding import seeded

# The windows of many series are copies, where those of one are views.
MOST_WINDOW_GIGABYTES = 4.0


@dataclass(frozen=True)
class FitResult:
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
            if isinstance(model, HistoryModel):
                model.check_histories(task.layout.shape, int(_before_test(task).lengths.max()))
            else:
                _require_room_for_windows(task)
        if names_own_code(config) and model.start(task.layout.shape):
            require_independence(model, _inputs_to_try(task, task.train, task.fit_scaler()))
    check_searched_keys(config)
    if is_tuned(config) and isinstance(model, HistoryModel):
        raise UserError("A model that reads whole histories chooses its own settings, and takes no `search`.")
    if is_tuned(config) and tasks[0].validation is None:
        raise UserError("Tuning needs validation windows: set protocol.validation or dataset.split.validation.")
    return tasks


def fit(config: ConfigLike, task: Task, checkpoints: Path | None = None) -> tuple[Fitted, list[Values]]:
    """The fitted model, and its tuning trials."""
    config, trials = RunConfig.of(config), list[Values]()
    scaler, code, shape = task.fit_scaler(), own_sources(config), task.layout.shape
    if issubclass(model_class(config.model), HistoryModel):
        model = _fit_to_histories(config, task, checkpoints)
    elif is_tuned(config):
        model, config, trials = fit_tuned(config, *_known_windows(task, scaler), checkpoints)
    else:
        model = fit_model(config, *_known_windows(task, scaler), checkpoints, "final")
    if config.protocol.refit and task.validation:
        whole, chosen = task.without_validation(), model
        scaler = whole.fit_scaler()  # for every model, since errors may be scored in its units
        if not isinstance(chosen, HistoryModel):
            model = fit_model_again(config, _known_windows(whole, scaler)[0], chosen, checkpoints)
            model.history = chosen.history  # which has the validation curve
    spread = usual_changes(task.values, task.training_rows, shape)
    fitted = Fitted(model, scaler, task.layout, config, code, task.series.ids, mase_scales(task), spread)
    return replace(fitted, picked=task.series.facts.get("series")), trials


def check_fitted(fitted: Fitted, task: Task) -> None:
    """Refuses a model whose scores would not be those of its forecasts."""
    if isinstance(fitted.model, HistoryModel):
        require_no_foresight(fitted.model, task.layout.histories(task.values, _first_series(task.test)))
    else:
        require_independence(fitted.model, _inputs_to_try(task, task.test, fitted.scaler))


def run(config: ConfigLike, series: Series, checkpoints: Path | None = None) -> FitResult:
    return run_tasks(RunConfig.of(config), check(config, series), checkpoints)


def run_tasks(config: RunConfig, tasks: list[Task], checkpoints: Path | None = None) -> FitResult:
    """The last fit is given the test errors of them all, for its intervals."""
    totals, fits, seconds = make_totals(tasks[0].layout.shape.targets, tasks[0].series.ids), [], 0.0
    sample = error_sample(tasks, config.evaluation.step if config.evaluation.origins else 1)
    for origin, task in enumerate(tasks):
        started = time.perf_counter()
        fitted, trials = fit(config, task, checkpoints and checkpoints / str(origin))
        # Epochs restored from a checkpoint took their time in an earlier process.
        epoch_seconds = sum(epoch.get("epoch_seconds", 0.0) for epoch in fitted.model.history)
        seconds += max(time.perf_counter() - started, epoch_seconds)
        if origin == 0:
            check_fitted(fitted, task)
        with seeded(model_seed(config)):
            score_task(fitted, task, totals, sample)
        fits.append(fitted)
    say_what_is_left_out(tasks[0], np.sum([fitted.naive for fitted in fits if fitted.naive is not None], axis=0))
    fits[-1] = replace(fits[-1], errors=sample.finished())
    return FitResult(fits, tasks, totals, trials, seconds)


def _known_windows(task: Task, scaler: Scaler) -> tuple[Windows, Windows | None]:
    """The scaled training and validation windows."""
    last = task.validation or task.train
    known = scaler.apply(task.values if isinstance(last, Spans) else task.values[: last.stop])
    validation = task.layout.windows(known, task.validation).bare() if task.validation else None
    return task.layout.windows(known, task.train).bare(), validation


def _before_test(task: Task) -> Spans:
    """Each series up to its first test origin."""
    test = Spans.of(task.test)
    return test.until(test.starts + 1 - task.layout.rows_ahead[0])


def _fit_to_histories(config: RunConfig, task: Task, checkpoints: Path | None) -> Model:
    def report(share: float) -> None:
        if checkpoints:
            write_text(checkpoints / "progress", str(share))

    with seeded(model_seed(config)):
        model = cast(HistoryModel, build_model(config))
        histories = task.layout.whole_histories(task.values, _before_test(task)).copied()
        model.fit_histories(task.layout.shape, histories, report if checkpoints else None)
    return model


def _require_room_for_windows(task: Task) -> None:
    shape, count = task.layout.shape, task.n_windows(task.train) + task.n_windows(task.validation or range(0))
    if task.series.ids and (size := 8e-9 * count * (shape.n_inputs + shape.n_outputs)) > MOST_WINDOW_GIGABYTES:
        raise Incompatible(
            f"The {count:,} windows of these series need {size:,.1f} GB, above the limit of "
            f"{MOST_WINDOW_GIGABYTES:g}. Use fewer series, or a shorter dataset.lookback or dataset.horizon."
        )


def _first_series(rows: range | Spans) -> range | Spans:
    return rows.only(np.arange(1)) if isinstance(rows, Spans) else rows


def _inputs_to_try(task: Task, rows: range | Spans, scaler: Scaler) -> np.ndarray:
    """The first windows of a part, scaled, with earlier ones before them if it has only a few."""
    layout, spans = task.layout, Spans.of(rows)
    spans = spans.only(np.arange(min(len(spans.starts), MOST_WINDOWS)))
    earlier = np.minimum(spans.starts, spans.stops - layout.span + 1 - MOST_WINDOWS // 8)
    spans = replace(spans, starts=np.maximum(spans.firsts + layout.reach, earlier), latest_last=False)
    histories = layout.histories(task.values, spans)[:MOST_WINDOWS]
    return scaler.at(histories.members).apply(layout.last_inputs(histories))
