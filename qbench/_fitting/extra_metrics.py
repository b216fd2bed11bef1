"""Computes the metrics that are asked for by name or as objects, beyond those that every run records.

How the parts fit together:

- `qbench.Metric(function, name=, higher_is_better=, label=)` is a metric. qbench's own are `Metric` objects too, in
  `scoring/_built_in_metrics.py`. Use `metric.label`, `metric.has_direction` and `metric.as_loss(value)`.
- `resolve_metrics(given)` turns a list of names, YAML entries (dicts), functions and `Metric` objects into metrics.
- `metric_values(result, metrics)` gives their values for a `pipeline.FitResult` in memory. A metric that raises or is
  NaN has a sentence in `.problems` in place of a number in `.values`, and the other metrics are still computed.
- A `TableSpec` keeps only names in `metrics`, and what is declared about them in `declared_metrics`, which its evidence
  stores. `table.set_metrics(given)` fills both from such a list, and `table.metric(name)` gives the `Metric` back, with
  its direction and with a function that was given from Python.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import model_seed
from qbench._fitting.pipeline import FitResult
from qbench.data.histories import Histories
from qbench.data.task import Task
from qbench.data.windows import batch_slices
from qbench.errors import UserError
from qbench.scoring._metric import MeanOfTerms, Metric
from qbench.scoring._metric_entries import MetricEntry, metric_named, read_metrics
from qbench.system.lookup import locate
from qbench.system.seeding import seeded

# The most test values that a user's function is given. They, their forecasts and its copies of both take under 1 GB.
MOST_VALUES = 30_000_000


class ForecastBatch(NamedTuple):
    """Some test windows in original units: `actual` and `forecast` are `[window, horizon, target]`.

    `last[window, 1, target]` are the targets at each origin, and `members[window]` the number of each one's series.
    """

    actual: np.ndarray
    forecast: np.ndarray
    last: np.ndarray
    members: np.ndarray

    @classmethod
    def after(cls, task: Task, histories: Histories, forecast: np.ndarray) -> "ForecastBatch":
        """Set the forecasts that follow some of a task's histories beside what happened."""
        last = histories.values[histories.stops - 1][:, None, task.layout.shape.target_index]
        actual = task.layout.targets_after(histories)
        return cls(actual, np.asarray(forecast, dtype=np.float64), last, histories.members)


@dataclass
class MetricValues:
    """The value of each metric by name, and for each that has none a sentence that says why."""

    values: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


def resolve_metrics(given: Any) -> list[Metric]:
    """Return the metrics in a list of names, entries and objects. An unknown name is taken for a diagnostic's."""
    declared: dict[str, MetricEntry] = {}
    return [metric_named(name, declared) for name in read_metrics(given, declared)]


def metric_values(result: FitResult, metrics: Sequence[Metric]) -> MetricValues:
    """Compute those of the metrics that are on request, for a run in memory. The others are in `result.totals`."""
    return score_batches(model_forecasts(result.fits, result.tasks), result.tasks, metrics)


def model_forecasts(fits: Sequence[Fitted], tasks: Sequence[Task]) -> Iterator[ForecastBatch]:
    """Forecast the test windows of each task with its own fit, a batch at a time."""
    for fitted, task in zip(fits, tasks, strict=True):
        shape = task.layout.shape
        histories = task.layout.histories(task.values, task.test)
        size = fitted.config.evaluation.batch_size or fitted.adapter.batch_size
        with seeded(model_seed(fitted.config)):  # as when the run was scored
            for part in batch_slices(len(histories), shape.n_inputs + shape.n_outputs, size):
                yield ForecastBatch.after(task, histories[part], fitted.forecast(histories[part]))


def score_batches(batches: Iterable[ForecastBatch], tasks: Sequence[Task], metrics: Sequence[Metric]) -> MetricValues:
    """Compute those of the metrics that are on request, from the forecasts of all the test windows of `tasks`."""
    found = MetricValues()
    ids = tasks[0].series.ids
    summed = [_TermSums(metric, max(1, len(ids))) for metric in metrics if isinstance(metric, MeanOfTerms)]
    own = [metric for metric in metrics if metric.function is not None]
    n_values = sum(task.n_windows(task.test) * task.layout.shape.n_outputs for task in tasks)
    if n_values > MOST_VALUES:
        found.problems = {metric.name: _too_many_values(metric, n_values) for metric in own}
        own = []
    if not (summed or own):
        return found

    windows = _AllWindows(tasks) if own else None
    for batch in batches:
        for sums in summed:
            sums.add(batch)
        if windows:
            windows.add(batch)

    computations: dict[str, Callable[[], float]] = {}
    for sums in summed:
        computations[sums.metric.name] = sums.mean
    for metric in own:
        computations[metric.name] = partial(_mean_over_series, metric, windows, ids)
    for name, compute in computations.items():
        try:
            found.values[name] = compute()
        except UserError as error:
            found.problems[name] = str(error)
    return found


class _TermSums:
    """The running sums of a metric's terms, for each series."""

    def __init__(self, metric: MeanOfTerms, n_series: int) -> None:
        self.metric = metric
        self._sums = np.zeros(n_series)
        self._counts = np.zeros(n_series)
        self._n_undefined = 0

    @np.errstate(all="ignore")
    def add(self, batch: ForecastBatch) -> None:
        """Add the terms of a batch."""
        terms = self.metric.terms(batch.actual, batch.forecast, batch.last)
        self._n_undefined += int((~np.isfinite(terms)).sum())
        np.add.at(self._sums, batch.members, terms.sum(axis=(1, 2)))
        np.add.at(self._counts, batch.members, terms[0].size)

    def mean(self) -> float:
        """Return the mean over the series of each one's mean term, or raise `UserError` if a term was undefined."""
        if self._n_undefined:
            raise UserError(
                f"The metric {self.metric.name} is undefined for {self._n_undefined:,} of the "
                f"{int(self._counts.sum()):,} values forecast. It needs {self.metric.needs}."
            )
        return float((self._sums / self._counts).mean())


class _AllWindows:
    """The actual values and forecasts of all the test windows of some tasks, which are added a batch at a time."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        shape = tasks[0].layout.shape
        n_windows = sum(task.n_windows(task.test) for task in tasks)
        self._actual = np.empty((n_windows, shape.horizon, shape.n_targets))
        self._forecast = np.empty_like(self._actual)
        self._members = np.empty(n_windows, dtype=np.int64)
        self._n_added = 0

    def add(self, batch: ForecastBatch) -> None:
        """Keep the windows of a batch."""
        part = slice(self._n_added, self._n_added + len(batch.actual))
        self._actual[part] = batch.actual
        self._forecast[part] = batch.forecast
        self._members[part] = batch.members
        self._n_added = part.stop

    def by_series(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield copies of each series' actual values and forecasts, in time order."""
        order = np.argsort(self._members, kind="stable")
        for windows in np.split(order, np.flatnonzero(np.diff(self._members[order])) + 1):
            yield self._actual[windows], self._forecast[windows]


def _mean_over_series(metric: Metric, windows: Any, ids: Sequence[str]) -> float:
    """Call a user's function on each series and return the mean, or raise a `UserError` that says what went wrong."""
    function = locate(metric.function)
    values = []
    with seeded(0):  # a metric that draws random numbers gives every model the same ones
        for member, (actual, forecast) in enumerate(windows.by_series()):
            where = f" for the series {ids[member]!r}" if ids else ""
            try:
                returned = function(actual, forecast)
            except Exception as error:
                cause = " ".join(f"{type(error).__name__}: {error}".split())[:300].rstrip(".")
                raise UserError(
                    f"The metric {metric.name} raised {cause}{where}. It is called with the actual values and the "
                    f"forecasts, each [window, horizon, target], here {list(actual.shape)}."
                ) from error
            values.append(_one_number(returned, f"The metric {metric.name}{where}"))
    return float(np.mean(values))


def _one_number(returned: Any, subject: str) -> float:
    """Return what a metric's function gave as a float. An array or tensor of one element counts as a number."""
    shape = list(getattr(returned, "shape", []))
    if math.prod(shape) != 1:
        raise UserError(f"{subject} returned an array of shape {shape}. It must return one number, such as its mean.")
    value = returned.item() if hasattr(returned, "item") else returned
    if not isinstance(value, numbers.Real):
        raise UserError(f"{subject} returned {repr(value)[:60]}. It must return one number.")
    if not math.isfinite(value):
        word = "NaN" if math.isnan(value) else "infinity"
        raise UserError(f"{subject} returned {word}. Look for a division by 0, or the logarithm of 0 or less.")
    return float(value)


def _too_many_values(metric: Metric, n_values: int) -> str:
    return (
        f"The metric {metric.name} would be given {n_values:,} test values, above the limit of {MOST_VALUES:,} for a "
        "metric of your own. Use fewer targets, a shorter dataset.horizon or a smaller dataset.split.test."
    )
