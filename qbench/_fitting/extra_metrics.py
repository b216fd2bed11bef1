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

import inspect
import logging
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import model_seed
from qbench._fitting.pipeline import FitResult
from qbench.data.histories import Histories
from qbench.data.task import Task
from qbench.data.windows import Shape, batch_slices
from qbench.errors import UserError
from qbench.scoring._built_in_metrics import BUILT_IN
from qbench.scoring._metric import MeanOfTerms, Metric
from qbench.scoring._metric_entries import MetricEntry, metric_named, read_metrics, unknown_metric
from qbench.scoring.metrics import channel_keys
from qbench.system.lookup import locate
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

# The most test values that a user's function is given. They, their forecasts and its copies of both take under 1 GB.
MOST_VALUES = 30_000_000


class ForecastBatch(NamedTuple):
    """Some test windows in original units: `actual` and `forecast` are `[window, horizon, target]`.

    `last[window, 1, target]` are the targets at each origin, and `members[window]` the number of each one's series.
    An actual value that was filled in is NaN.
    """

    actual: np.ndarray
    forecast: np.ndarray
    last: np.ndarray
    members: np.ndarray

    @classmethod
    def after(cls, task: Task, histories: Histories, forecast: np.ndarray) -> "ForecastBatch":
        """Set the forecasts that follow some of a task's histories beside what happened."""
        last = histories.values[histories.stops - 1][:, None, task.layout.shape.target_index]
        return cls(task.actual_after(histories), np.asarray(forecast, dtype=np.float64), last, histories.members)


@dataclass
class MetricValues:
    """The value of each metric by name, and for each that has none a sentence that says why.

    `mistakes` names those of the problems that are the user's to fix. A metric that the data leaves undefined is none.
    """

    values: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    mistakes: list[str] = field(default_factory=list)

    def update(self, other: "MetricValues") -> None:
        """Add the values and problems of further metrics."""
        self.values |= other.values
        self.problems |= other.problems
        self.mistakes += other.mistakes


def resolve_metrics(given: Any) -> list[Metric]:
    """Return the metrics in a list of names, entries and objects. An unknown name is taken for a diagnostic's."""
    declared: dict[str, MetricEntry] = {}
    return [metric_named(name, declared) for name in read_metrics(given, declared)]


def with_function(metric: Metric, path: str | None = None) -> Metric:
    """Import a metric's function if it is a dotted path, and check that it can be called. Raises `UserError`.

    `path` is where to import it from, if not by its own name.
    """
    if metric.function is None:
        return metric
    try:
        function = locate(path or metric.function)
    except Exception as error:
        cause = error.__cause__ if isinstance(error, UserError) and error.__cause__ else error
        raise UserError(
            f"The function {metric.function} of the metric {metric.name} cannot be imported: "
            f"{_described(cause, path)}. Your own code must be in a --config-dir folder."
        ) from error
    if isinstance(function, Metric):
        if function.higher_is_better not in (None, metric.higher_is_better):
            direction = str(function.higher_is_better).lower()
            raise UserError(f"The entry of {metric.name} needs higher_is_better: {direction}, as its Metric has.")
        function = locate(function.function)
    if not _takes_two_arrays(function):
        raise UserError(f"The metric {metric.name} needs a function that is called as function(actual, forecast).")
    return replace(metric, function=function)


def selected_scores(result: FitResult, metrics: Sequence[Metric]) -> dict[str, float]:
    """Return just these metrics of a run in memory, in their order. Raises `UserError` for a mistake in any of them.

    One of qbench's own that the data leaves undefined is left out, with a warning.
    """
    model = result.fits[-1].model
    sizes = {"n_parameters": model.n_parameters, "n_test": result.totals.n_windows}
    recorded = {**model.diagnostics, **sizes, **result.totals.metrics()}
    by_channel = [f"mape_{key}" for key in channel_keys(result.totals.targets) if f"mae_{key}" in recorded]
    for metric in metrics:
        if not (metric.is_on_request or metric.name in (*recorded, *BUILT_IN, *by_channel)):
            raise UserError(unknown_metric(metric.name, recorded))
    found = metric_values(result, metrics)
    if found.mistakes:
        raise UserError("\n".join(found.problems[name] for name in found.mistakes))
    scores = {}
    for metric in metrics:
        values = found.values if metric.is_on_request else recorded
        if metric.name in values:
            scores[metric.name] = values[metric.name]
        else:
            log.warning(found.problems.get(metric.name, f"The metric {metric.name} is undefined here, and left out."))
    return scores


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
    n_targets = tasks[0].layout.shape.n_targets
    summed = [_TermSums(metric, max(1, len(ids)), n_targets) for metric in metrics if isinstance(metric, MeanOfTerms)]
    own = [metric for metric in metrics if metric.function is not None]
    n_windows = sum(task.n_windows(task.test) for task in tasks)
    n_values = n_windows * tasks[0].layout.shape.n_outputs
    if n_values > MOST_VALUES:
        found.problems = {metric.name: _too_many_values(metric, n_values) for metric in own}
        found.mistakes = [metric.name for metric in own]
        own = []
    if not (summed or own):
        return found

    windows = _AllWindows(tasks[0].layout.shape, n_windows if own else 0)
    for batch in batches:
        for sums in summed:
            sums.add(batch)
        if own:
            windows.add(batch)

    for sums in summed:
        try:
            found.values[sums.metric.name] = sums.mean()
        except UserError as error:
            found.problems[sums.metric.name] = str(error)
    for metric in own:
        if not windows.n_kept:
            found.problems[metric.name] = (
                f"The metric {metric.name} takes whole windows, and every test window has a filled target. "
                "Use a shorter dataset.horizon, or fill fewer rows."
            )
            continue
        try:
            found.values[metric.name] = _mean_over_series(metric, windows, ids)
        except UserError as error:
            found.problems[metric.name] = str(error)
            found.mistakes.append(metric.name)
    return found


class _TermSums:
    """The running sums of a metric's terms, for each series and target. Only measured values have a term."""

    def __init__(self, metric: MeanOfTerms, n_series: int, n_targets: int) -> None:
        self.metric = metric
        self._sums = np.zeros((n_series, n_targets))
        self._counts = np.zeros((n_series, n_targets))
        self._n_undefined = 0

    @np.errstate(all="ignore")
    def add(self, batch: ForecastBatch) -> None:
        """Add the terms of a batch."""
        measured = ~np.isnan(batch.actual)
        terms = np.where(measured, self.metric.terms(batch.actual, batch.forecast, batch.last), 0)
        self._n_undefined += int((~np.isfinite(terms)).sum())
        np.add.at(self._sums, batch.members, terms.sum(axis=1))
        np.add.at(self._counts, batch.members, measured.sum(axis=1))

    def mean(self) -> float:
        """Return the mean over the series of each one's mean term, or raise `UserError` if a term was undefined."""
        if self._n_undefined:
            raise UserError(
                f"The metric {self.metric.name} is undefined for {self._n_undefined:,} of the "
                f"{int(self._counts.sum()):,} values forecast. It needs {self.metric.needs}."
            )
        is_scored = self._counts.all(axis=1)
        return float((self._sums[is_scored] / self._counts[is_scored]).mean())


class _AllWindows:
    """The actual values and forecasts of the test windows of some tasks, which are added a batch at a time.

    A user's function cannot be told to pass over a value, so a window with a filled target is left out whole.
    """

    def __init__(self, shape: Shape, n_windows: int) -> None:
        self._actual = np.empty((n_windows, shape.horizon, shape.n_targets))
        self._forecast = np.empty_like(self._actual)
        self._members = np.empty(n_windows, dtype=np.int64)
        self.n_kept = 0

    def add(self, batch: ForecastBatch) -> None:
        """Keep those windows of a batch whose targets were all measured."""
        kept = ~np.isnan(batch.actual).any(axis=(1, 2))
        part = slice(self.n_kept, self.n_kept + int(kept.sum()))
        self._actual[part] = batch.actual[kept]
        self._forecast[part] = batch.forecast[kept]
        self._members[part] = batch.members[kept]
        self.n_kept = part.stop

    def by_series(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield each series' number, and copies of its actual values and forecasts in time order."""
        order = np.argsort(self._members[: self.n_kept], kind="stable")
        for windows in np.split(order, np.flatnonzero(np.diff(self._members[order])) + 1):
            yield int(self._members[windows[0]]), self._actual[windows], self._forecast[windows]


def _mean_over_series(metric: Metric, windows: _AllWindows, ids: Sequence[str]) -> float:
    """Call a user's function on each series and return the mean, or raise a `UserError` that says what went wrong."""
    function: Any = with_function(metric).function
    values = []
    with seeded(0):  # a metric that draws random numbers gives every model the same ones
        for member, actual, forecast in windows.by_series():
            where = f" for the series {ids[member]!r}" if ids else ""
            try:
                returned = function(actual, forecast)
            except Exception as error:
                raise UserError(
                    f"The metric {metric.name}{where} raised {_described(error)}. It is called with the actual "
                    f"values and the forecasts, each [window, horizon, target], here {list(actual.shape)}."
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


def _takes_two_arrays(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        return True
    return True


def _described(error: BaseException, path: str | None = None) -> str:
    """Return an exception in one short line, without the private package that the module at `path` was imported in."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    if path:
        text = text.replace(f"{path.partition('.')[0]}.", "")
    return text[:300].rstrip(".")


def _too_many_values(metric: Metric, n_values: int) -> str:
    return (
        f"The metric {metric.name} would be given {n_values:,} test values, above the limit of {MOST_VALUES:,} for a "
        "metric of your own. Use fewer targets, a shorter dataset.horizon or a smaller dataset.split.test."
    )
