"""Scoring a model that is already fitted, by the evaluation that its run had: on a test part, or at rolling origins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbench._fitting import pipeline
from qbench._fitting.doubts import review_scores
from qbench._fitting.filled_targets import require_measured_targets, say_what_is_filled
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import model_seed
from qbench._fitting.model_calls import with_its_files
from qbench._fitting.next_values import warn_of_another_step
from qbench._fitting.score_windows import error_sample, mase_scales, say_what_is_left_out, score_task
from qbench._fitting.search_space import is_tuned
from qbench._fitting.user_code import on_stored_code
from qbench.config.schema import RunConfig, Split
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.errors import UserError
from qbench.models._default_state import FILES
from qbench.models._features.cache import sharing_features
from qbench.scoring.metrics import make_totals
from qbench.system._wording import counted, quoted
from qbench.system.seeding import seeded


class RollingFits(NamedTuple):
    """The model of each origin of a rolling evaluation, and the checksum of the series that they were fitted to."""

    fits: Sequence[Fitted]
    data_checksum: str


@sharing_features()
def score_again(
    fitted: Fitted, series: Series, split: Split | None = None, earlier: RollingFits | None = None
) -> pipeline.FitResult:
    """Score a model on a series that is split as `split` says, or else as the model's own was.

    A test part that the model was trained on is refused. A rolling evaluation fits the model again at each origin,
    unless the `earlier` fits are of this very series and split.
    """
    config = _with_split(fitted, split)
    if config.evaluation.origins is None:
        series = fitted.named(series)
        (task,) = tasks = make_tasks(series, config, fitted.layout)
        require_measured_targets(tasks)
        _require_unseen_test(fitted, task, series, has_own_split=config is fitted.config)
        warn_of_another_step(fitted, series)
        fits: Sequence[Fitted] = [_ready_for(fitted, task)]
    else:
        tasks = make_tasks(series, config, fitted.layout)
        require_measured_targets(tasks)
        if earlier is not None and config is fitted.config and earlier.data_checksum == series.checksum():
            fits = [each.with_bounds(fitted.preparation.bounds) for each in earlier.fits]
            fitted.preparation.require_accepted(fitted.layout, series)
        else:
            fits = [fit_at_origin(fitted, task) for task in tasks]
    totals = make_totals(fitted.layout.shape.targets, tasks[0].series.ids)
    sample = error_sample(tasks, config.evaluation.step if config.evaluation.origins else 1)
    pipeline.check_fitted(fits[0], tasks[0])
    for each, task in zip(fits, tasks, strict=True):
        with seeded(model_seed(each.config)):
            score_task(each, task, totals, sample)
    say_what_is_filled(tasks)
    say_what_is_left_out(tasks[0], np.sum([each.naive for each in fits if each.naive is not None], axis=0))
    doubts = review_scores(fits, tasks, totals, sample.finished())
    return pipeline.FitResult(list(fits), tasks, totals, [], 0.0, doubts=doubts)


def with_other_split(fitted: Fitted, series: Series, split: Split | None) -> Fitted:
    """Return the model with another dataset's split in its config, or refuse if it was trained on that test part."""
    config = _with_split(fitted, split)
    _require_unseen_test(fitted, make_tasks(series, config, fitted.layout)[-1], series, config is fitted.config)
    return replace(fitted, config=config)


def fit_at_origin(fitted: Fitted, task: Task) -> Fitted:
    """Fit the model of one rolling origin from scratch, as the run that gave `fitted` did, tuning included."""
    config = on_stored_code(fitted.config, fitted.code, fitted.files)
    before_tuning = fitted.training.before_tuning
    if before_tuning is None and is_tuned(config):
        raise UserError(
            "A rolling evaluation tunes and fits the model again at each origin. An earlier release stored this one "
            "without the settings that tuning started from, so that cannot be repeated. Its run's result.json has its "
            "scores. Or fit it again, with qbench.fit or in another QBENCH_HOME."
        )
    with with_its_files(fitted.model):
        again, _ = pipeline.fit(config.with_values(before_tuning or {}), task, preparation=fitted.preparation)
    vars(again.model)[FILES] = fitted.files
    return again


def _with_split(fitted: Fitted, split: Split | None) -> RunConfig:
    """Return the model's config with another dataset's split, or that very config if the split is no other.

    The dataset that `qbench.fit` was given has no other split, even if the overrides of that call changed it.
    """
    config = fitted.config
    if split is None or split.as_dict() in (config.dataset.split.as_dict(), fitted.training.given_split):
        return config
    return replace(config, dataset=replace(config.dataset, split=split))


def _ready_for(fitted: Fitted, task: Task) -> Fitted:
    """Return a copy of the model that can be scored on a task, which may have series that training never saw."""
    fitted.preparation.require_accepted(task.layout, task.series)
    histories = task.layout.histories(task.values, task.test)
    fitted = fitted.for_series(task.values, task.training_rows, histories, task.filled)
    spread = fitted.spread_of(task.values, task.training_rows, task.filled)  # which a model in format 1 lacks
    return replace(fitted, naive=mase_scales(task), spread=spread)


def _require_unseen_test(fitted: Fitted, task: Task, series: Series, has_own_split: bool) -> None:
    """Refuse a task whose test part begins among the rows that the model was trained or validated on."""
    test = Spans.of(task.test)
    rows = fitted.training.rows
    if rows is not None and len(rows.hashes):
        stops = rows.stops_in(task, fitted.ids)
    elif has_own_split:
        return
    else:  # its rows cannot be recognised, so the series is taken to be the one that it was trained on
        own = make_tasks(series, fitted.config, fitted.layout)[-1]
        trained = Spans.of(own.validation or own.train)
        lengths = dict(zip(trained.ids or [""], trained.stops - trained.firsts, strict=True))
        stops = test.firsts + [lengths.get(name, 0) for name in test.ids or [""]]
    overlaps = np.minimum(stops, test.stops) - test.starts
    if (overlaps <= 0).all():
        return
    member = int(overlaps.argmax())
    where = f" of the series {quoted(test.ids[member])}" if test.ids else ""
    raise UserError(
        f"The model was trained or validated on {counted(int(overlaps[member]), 'row')} of this dataset's test part"
        f"{where}, so its score there would flatter it.\nLoad the dataset with a test part that starts later, as with "
        f"split={{'test': {fitted.config.dataset.split.test}}} on the model's own data, or fit a model to this one."
    )
