"""Scoring a fitted model on the test windows."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from qbench._fitting.filled_targets import count_test_targets
from qbench._fitting.fitted_model import Fitted
from qbench.data._changes import count_measured_changes, naive_errors
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import Windows, batch_slices
from qbench.scoring.conformal import ErrorSample
from qbench.scoring.metrics import ErrorTotals
from qbench.system._wording import counted, listed

log = logging.getLogger(__name__)


def score(fitted: Fitted, test: Windows, totals: ErrorTotals, sample: ErrorSample | None = None) -> None:
    """Add a model's errors on `test` to `totals`, and offer them to `sample`.

    The windows are in original units, and the errors in the units that the dataset scores in.
    """
    for batch in test.batches(_batch_size(fitted)):
        _score_batch(fitted, batch, totals, sample)


def score_task(fitted: Fitted, task: Task, totals: ErrorTotals, sample: ErrorSample | None = None) -> None:
    """Add a model's errors on the test part of a task to `totals`, and offer them to `sample`."""
    for batch in _test_batches(task, _batch_size(fitted)):
        _score_batch(fitted, batch, totals, sample)


def error_sample(tasks: Sequence[Task], rows_between_origins: int) -> ErrorSample:
    """Make an empty sample of test errors, sized for the test windows of all these tasks."""
    layout = tasks[0].layout
    counts = count_test_targets(tasks)
    overlaps = np.ceil(layout.rows_ahead / rows_between_origins)
    n_series = max(1, len(tasks[0].series.ids))
    return ErrorSample(counts.n_windows, n_series, layout.shape.n_outputs, overlaps, at_random=counts.n_filled > 0)


def mase_scales(task: Task) -> np.ndarray:
    """Return what MASE divides by, as `[series, target]`: the seasonal naive error on measured training rows."""
    shape = task.layout.shape
    filled = None if task.filled is None else task.filled[:, shape.target_index]
    return naive_errors(task.values[:, shape.target_index], task.training_rows, shape.season, filled)


def say_what_is_left_out(task: Task, scales: np.ndarray) -> None:
    """Warn of the series that are too short to score, and of those whose MASE `scales` are NaN."""
    if task.too_short:
        log.warning("Too short for this look-back, horizon and split, so left out: %s.", listed(task.too_short, 20))
    season = task.layout.shape.season
    undefined = np.isnan(scales)
    short = task.training_rows.lengths[:, None] <= season
    unmeasured = np.zeros_like(undefined)
    if task.filled is not None:
        filled = task.filled[:, task.layout.shape.target_index]
        unmeasured = count_measured_changes(filled, task.training_rows, season) == 0
    repeating = "are constant or repeat exactly each season" if season > 1 else "are constant"
    rest = " It is the mean over the others." if np.isfinite(scales).any() else ""
    causes = {
        f"are no more than the season of {counted(season, 'row')}": undefined & short,
        f"have no two measured values {counted(season, 'row')} apart": undefined & ~short & unmeasured,
        repeating: undefined & ~short & ~unmeasured,
    }
    for cause, where in causes.items():
        if where.any():
            log.warning("MASE is undefined for %s, whose training rows %s.%s", _names(task, where), cause, rest)


def _names(task: Task, where: np.ndarray) -> str:
    """List the series for which `where[series, target]` holds, or the targets if there is only one series."""
    members, targets = np.nonzero(where)
    if task.series.ids:
        return listed([task.series.ids[member] for member in np.unique(members)], 10)
    return listed([task.layout.shape.targets[target] for target in targets], 10)


def _batch_size(fitted: Fitted) -> int | None:
    return fitted.config.evaluation.batch_size or fitted.adapter.batch_size


def _test_batches(task: Task, size: int | None) -> Iterator[Windows]:
    """Return the test windows in batches. Those of many series are copies, so each is made when needed."""
    layout = task.layout
    if not isinstance(task.test, Spans):
        return task.windows(task.test).batches(size)
    histories = layout.histories(task.values, task.test)
    parts = batch_slices(len(histories), layout.shape.n_inputs + layout.shape.n_outputs, size)
    return (layout.windows_after(histories[part], task.filled) for part in parts)


def _score_batch(fitted: Fitted, batch: Windows, totals: ErrorTotals, sample: ErrorSample | None) -> None:
    members = batch.members
    in_scaled_units = fitted.config.dataset.units == "scaled"
    forecasts = fitted.forecast_batch(batch, in_scaled_units)
    actual = batch.actual
    unit: np.ndarray | float = 1.0
    if in_scaled_units:
        scaler = fitted.target_scaler
        actual = scaler.at(members).apply(actual)
        unit = scaler.factor
    totals.add(forecasts, actual, None if fitted.naive is None else fitted.naive / unit, members)
    if sample is not None and fitted.spread is not None and members is not None:
        kept = sample.next_kept(len(batch))
        spread = (fitted.spread / unit)[members[kept], None]
        sample.keep((forecasts[kept] - actual[kept]) / spread)
