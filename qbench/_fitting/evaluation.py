"""A fitted model's errors on the test windows."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench.data.season import naive_errors
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import BATCH_VALUES, Windows, batch_slices
from qbench.scoring.conformal import ErrorSample
from qbench.scoring.metrics import ErrorTotals
from qbench.system._wording import counted, listed

log = logging.getLogger(__name__)


def score(fitted: Fitted, test: Windows, totals: ErrorTotals, sample: ErrorSample | None = None) -> None:
    """Add the errors on `test`, which is in original units, in the units that the dataset scores in."""
    for batch in test.batches(_batch_size(fitted)):
        _score_batch(fitted, batch, totals, sample)


def score_task(fitted: Fitted, task: Task, totals: ErrorTotals, sample: ErrorSample | None = None) -> None:
    for batch in _test_batches(task, _batch_size(fitted)):
        _score_batch(fitted, batch, totals, sample)


def error_sample(tasks: Sequence[Task], rows_between_origins: int) -> ErrorSample:
    layout, n_windows = tasks[0].layout, sum(task.n_windows(task.test) for task in tasks)
    overlaps = np.ceil(layout.rows_ahead / rows_between_origins)
    return ErrorSample(n_windows, len(tasks[0].series.ids) or 1, layout.shape.n_outputs, overlaps)


def mase_scales(task: Task) -> np.ndarray:
    """`[series, target]`: the seasonal naive error on each series' own training rows."""
    shape = task.layout.shape
    return naive_errors(task.values[:, shape.target_index], task.training_rows, shape.season)


def say_what_is_left_out(task: Task, scales: np.ndarray) -> None:
    if task.too_short:
        log.warning("Too short for this look-back, horizon and split, so left out: %s.", listed(task.too_short, 20))
    shape, ids = task.layout.shape, task.series.ids
    short = task.training_rows.lengths[:, None] <= shape.season
    repeating = "are constant" + " or repeat exactly each season" * (shape.season > 1)
    for where, cause in (
        (short, f"are no more than the season of {counted(shape.season, 'row')}"),
        (~short, repeating),
    ):
        members, targets = np.nonzero(np.isnan(scales) & where)
        if len(members):
            names = listed([ids[i] for i in np.unique(members)] if ids else [shape.targets[i] for i in targets], 10)
            rest = " It is the mean over the others." * bool(np.isfinite(scales).any())
            log.warning("MASE is undefined for %s, whose training rows %s.%s", names, cause, rest)


def _batch_size(fitted: Fitted) -> int | None:
    """A model that reads histories copies no inputs, so more of its windows fit in the cache."""
    usual = max(1, BATCH_VALUES // 16 // fitted.layout.shape.n_outputs) if fitted.reads_history else None
    return fitted.config.evaluation.batch_size or usual


def _test_batches(task: Task, size: int | None) -> Iterator[Windows]:
    """The windows of many series are copies, so they are made a batch at a time."""
    layout = task.layout
    if not isinstance(task.test, Spans):
        return layout.windows(task.values, task.test).batches(size)
    histories = layout.histories(task.values, task.test)
    parts = batch_slices(len(histories), layout.shape.n_inputs + layout.shape.n_outputs, size)
    return (layout.windows_after(histories[part]) for part in parts)


def _score_batch(fitted: Fitted, batch: Windows, totals: ErrorTotals, sample: ErrorSample | None) -> None:
    members, in_scaled_units = batch.members, fitted.config.dataset.units == "scaled"
    scaler = fitted.target_scaler.at(members)
    if fitted.reads_history:
        forecasts = fitted.predict(batch.inputs) if batch.histories is None else fitted.forecast(batch.histories)
        forecasts = scaler.apply(forecasts) if in_scaled_units else forecasts
    else:
        forecasts = fitted.predict_scaled(fitted.scaler.at(members).apply(batch.inputs))
        forecasts = forecasts if in_scaled_units else scaler.invert(forecasts)
    actual = scaler.apply(batch.targets) if in_scaled_units else batch.targets
    unit = fitted.target_scaler.factor if in_scaled_units else 1.0
    totals.add(forecasts, actual, None if fitted.naive is None else fitted.naive / unit, members)
    if sample is not None and fitted.spread is not None and members is not None:
        kept = sample.next_kept(len(batch))
        sample.keep((forecasts[kept] - actual[kept]) / (fitted.spread / unit)[members[kept], None])
