"""The revisions that only some data brings into a run's key, so that a fix trains again just the runs that it changes.

Filled values need none, since a series' checksum covers which they are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qbench._fitting.fitted_transform import FittedTransform
from qbench._fitting.preparation import Preparation
from qbench.config.schema import RunConfig
from qbench.data._changes import naive_errors
from qbench.data._pipeline_keys import transform_name
from qbench.data._rounding import is_constant
from qbench.data._transform import BUILT_IN_TRANSFORMS
from qbench.data.season import season_revision
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task, make_tasks
from qbench.errors import UserError


def data_revisions(config: RunConfig, series: Series) -> dict[str, int]:
    """Return the revisions to add to a run's `effective_config`. They are the same for every model."""
    revisions = season_revision(series, config.dataset.season)
    if _has_short_histories(config, series):
        revisions["short_histories"] = 2
    if _varies_by_rounding_alone(config, series):
        revisions["constant_rows"] = 2
    if series.facts.get("warnings"):  # a run that was stored without them would be reused in silence
        revisions["data_warnings"] = 2
    return revisions


def _has_short_histories(config: RunConfig, series: Series) -> bool:
    """Tell whether one of many series is too short for `evaluation.history`. Commit 897b02c left it out."""
    evaluation = config.evaluation
    if not series.ids or evaluation.origins is None or evaluation.history is None:
        return False
    dataset = config.dataset
    ahead = dataset.spacing * (dataset.lead + dataset.horizon - 2) + 1
    whole_history = evaluation.history + (evaluation.origins - 1) * evaluation.step + ahead
    return bool(Spans.whole(series).lengths.min() < whole_history)


def _varies_by_rounding_alone(config: RunConfig, series: Series) -> bool:
    """Tell whether a scaler, MASE or R2 meets rows that are constant only to within rounding.

    Commit 897b02c divided by their rounding noise.
    """
    try:
        tasks = make_tasks(series, config)
    except UserError:  # the check of the run says why
        return False
    if _test_targets_are_noise(tasks):
        return True
    name = transform_name(config.dataset)
    for task in tasks:
        if _changes_are_noise(task):
            return True
        for scaled in [task, task.without_validation()] if config.protocol.refit else [task]:
            if _scaler_meets_noise(scaled) or (name in BUILT_IN_TRANSFORMS and _transform_leaves_noise(scaled, name)):
                return True
    return False


def _is_noise(lowest: np.ndarray, highest: np.ndarray, noise: np.ndarray | float = 0.0) -> bool:
    return bool((is_constant(lowest, highest, noise) & (highest > lowest)).any())


def _scaler_meets_noise(task: Task) -> bool:
    return task.scaler_kind != "none" and _is_noise(*task.rows_to_scale_on.extremes(task.values), task.noise)


def _transform_leaves_noise(task: Task, name: str) -> bool:
    try:
        return _scaler_meets_noise(Preparation(FittedTransform.named(name)).task(task))
    except UserError:  # the check of the run says why
        return False


def _changes_are_noise(task: Task) -> bool:
    """Tell whether MASE, or the unit of the errors for intervals, is undefined for training rows that do change."""
    shape = task.layout.shape
    targets = task.values[:, shape.target_index]
    rows = task.training_rows
    for season in {1, shape.season}:
        undefined = np.isnan(naive_errors(targets, rows, season))
        if undefined.any():
            differs = replace(rows, stops=rows.stops - season).reduce(np.maximum, targets[season:] != targets[:-season])
            if (undefined & (differs > 0)).any():
                return True
    return False


def _test_targets_are_noise(tasks: Sequence[Task]) -> bool:
    """Tell whether R2, which only a single target has, is undefined for test values that do differ."""
    shape = tasks[0].layout.shape
    if shape.n_targets > 1:
        return False
    lowest, highest = zip(*(Spans.of(task.test).extremes(task.values) for task in tasks), strict=True)
    return _is_noise(np.min(lowest, axis=0)[:, shape.target_index], np.max(highest, axis=0)[:, shape.target_index])
