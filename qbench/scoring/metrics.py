"""Forecast error metrics, from sums that are accumulated a batch at a time.

The sums are kept for each series and target, and one series is a panel of one. An actual value of NaN was not
measured, and counts in no sum.
"""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qbench.data._rounding import is_constant


class _Errors(NamedTuple):
    """The sums, or the means, that most metrics follow from. The last axis of each is the target."""

    squared: np.ndarray
    absolute: np.ndarray
    relative: np.ndarray  # the absolute error over the size of the actual value
    scaled: np.ndarray  # the absolute error over the seasonal naive one


class _Moments(NamedTuple):
    """The further sums, or means, that the metrics of a single target follow from.

    Actual values are taken less the first of their series, so that their variance keeps its digits.
    """

    error: np.ndarray
    actual: np.ndarray
    actual_squared: np.ndarray
    actual_times_error: np.ndarray


class _Batch:
    """Sums a batch's values `[window, step, target]` for each series in it, giving `[series, target]`.

    Window i is of series `members[i]`, and with no `members` all are of the only series. The order of the additions
    decides the last digit of every stored metric, so it is kept as it is. `unmeasured` marks the values that count in
    no sum, and is None if all count.
    """

    def __init__(self, n_windows: int, members: np.ndarray | None, unmeasured: np.ndarray | None) -> None:
        self.unmeasured = unmeasured
        self.is_one_series = members is None
        self.members = np.zeros(n_windows, dtype=np.int64) if members is None else members
        self.starts = np.flatnonzero(np.diff(self.members, prepend=-1))  # the first window of each series
        self.series = self.members[self.starts]
        self.n_windows = np.diff(self.starts, append=n_windows)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """Sum the values."""
        if self.is_one_series:
            return values.sum(axis=(0, 1))[None]
        return np.add.reduceat(values, self.starts).sum(axis=1)

    def sum_of_products(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Sum the products of two arrays' values."""
        if self.is_one_series:
            return np.einsum("wst,wst->t", one, other)[None]
        return self.sum(one * other)


class _PanelSums:
    """Running sums for each series: the `_Errors` of each target, and the `_Moments` if there is only one."""

    def __init__(self, n_series: int, targets: Sequence[str]) -> None:
        self.targets = targets
        self.n_windows = np.zeros(n_series, dtype=np.int64)
        self.n_measured = np.zeros((n_series, len(targets)), dtype=np.int64)
        self._errors = np.zeros((len(_Errors._fields), n_series, len(targets)))
        self._moments = np.zeros((len(_Moments._fields), n_series))
        self._first_actual = np.zeros(n_series)
        self._lowest_actual = np.full(n_series, np.inf)
        self._highest_actual = np.full(n_series, -np.inf)
        self._worst_relative_errors = np.zeros(n_series)

    @property
    def is_scored(self) -> np.ndarray:
        """Tell for each series whether every target has had a measured value."""
        return self.n_measured.min(axis=1) > 0

    def add(self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None, batch: _Batch) -> np.ndarray:
        """Add a batch, as `ErrorTotals.add` describes it, and return the sums of squares `[window, target]`."""
        errors = forecasts - actual
        if batch.unmeasured is not None:
            errors[batch.unmeasured] = 0
        sizes = np.abs(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = sizes / np.abs(actual)
        if batch.unmeasured is not None:
            ratios[batch.unmeasured] = 0
        by_window, absolute = np.einsum("wst,wst->wt", errors, errors), batch.sum(sizes)
        self._errors[:, batch.series] += _Errors(
            squared=by_window.sum(axis=0)[None] if batch.is_one_series else batch.sum(errors * errors),
            absolute=absolute,
            relative=batch.sum(ratios),
            scaled=absolute / (math.nan if naive is None else naive[batch.series]),
        )
        worst = np.maximum.reduceat(ratios.ravel(), batch.starts * ratios[0].size)
        self._worst_relative_errors[batch.series] = np.maximum(self._worst_relative_errors[batch.series], worst)

        if len(self.targets) == 1:
            self._add_moments(errors, actual, batch)

        self.n_windows[batch.series] += batch.n_windows
        self.n_measured[batch.series] += batch.n_windows[:, None] * actual.shape[1]
        if batch.unmeasured is not None:
            self.n_measured[batch.series] -= batch.sum(batch.unmeasured.astype(np.int64))
        return by_window

    def _add_moments(self, errors: np.ndarray, actual: np.ndarray, batch: _Batch) -> None:
        new = batch.starts[self.n_windows[batch.series] == 0]
        first_measured = np.isnan(actual[new, :, 0]).argmin(axis=1)
        self._first_actual[batch.members[new]] = actual[new, first_measured, 0]
        centred = actual - self._first_actual[batch.members, None, None]
        if batch.unmeasured is not None:
            centred[batch.unmeasured] = 0
        moments = _Moments(
            error=batch.sum(errors),
            actual=batch.sum(centred),
            actual_squared=batch.sum_of_products(centred, centred),
            actual_times_error=batch.sum_of_products(centred, errors),
        )
        self._moments[:, batch.series] += np.array(moments)[:, :, 0]
        values = actual.ravel()
        for extremes, extreme in ((self._lowest_actual, np.fmin), (self._highest_actual, np.fmax)):
            in_batch = extreme.reduceat(values, batch.starts * actual.shape[1])
            extremes[batch.series] = extreme(extremes[batch.series], in_batch)

    @np.errstate(divide="ignore", invalid="ignore")
    def metrics(self) -> dict[str, np.ndarray]:
        """Return each metric for each series. It is NaN where it is not defined, or the series is not scored."""
        by_target = self._errors / self.n_measured
        means = _Errors(*by_target)
        pooled = _Errors(*by_target.mean(axis=-1))
        found = {
            "mse": pooled.squared,
            "rmse": np.sqrt(pooled.squared),
            "mae": pooled.absolute,
            "mape": pooled.relative,
            "error_percent": 100 * pooled.relative,
            "ermax": self._worst_relative_errors,
            "mase": _mean_of_defined(means.scaled),
        }
        if len(self.targets) == 1:
            moments = _Moments(*(self._moments / self.n_measured[:, 0]))
            constant = is_constant(self._lowest_actual, self._highest_actual)
            found |= _metrics_of_one_target(pooled.squared, moments, self._first_actual, constant)
        else:  # a mean or a variance pooled over channels would mean nothing
            found |= _metrics_of_each_target(means, self.targets)
        return {name: np.where(np.isfinite(values) & self.is_scored, values, np.nan) for name, values in found.items()}


class ErrorTotals:
    """The errors of one series' forecasts, which are added a batch at a time and then give the metrics.

    `count` is the number of forecast steps added so far, and `lowest_forecast` their least value. A window with no
    measured value is passed over.
    """

    def __init__(self, targets: Sequence[str]) -> None:
        self.targets = targets
        self.count = 0
        self.lowest_forecast = math.inf
        self._sums = _PanelSums(1, targets)
        self._squares: list[np.ndarray] = []  # their sums, `[window, target]`
        self._horizon = 1
        self._last_forecast = math.nan

    def add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None = None, members: Any = None
    ) -> None:
        """Add a batch of forecasts and actual values, both `[window, step, target]`.

        `naive[series, target]` are the errors that MASE divides by. `members` is ignored: windows of several series
        are pooled, and then have no MASE.
        """
        if naive is not None and len(naive) != 1:
            naive = None
        squares = self._add(forecasts, actual, naive, None)
        if len(squares):
            self._squares.append(squares)
            self._horizon = actual.shape[1]

    @property
    def n_windows(self) -> int:
        """The number of windows that are scored so far."""
        return int(self._sums.n_windows[self._sums.is_scored].sum())

    def window_losses(self) -> np.ndarray:
        """Return each window's mean squared error, in time order. Their mean is the MSE.

        Where some values were not measured, a window weighs as much as it has measured ones.
        """
        weights = self.count / self._sums.n_measured[0]
        return np.concatenate([(squares * weights).mean(axis=1) / self._horizon for squares in self._squares])

    def metrics(self) -> dict[str, float]:
        """Return every metric that is defined on this data: a zero among the actual values leaves out MAPE, for one.

        If just one value was forecast, it is given too, as `forecast`.
        """
        found = _mean_over_series(self._sums.metrics())
        if self.count * len(self.targets) == 1 and math.isfinite(self._last_forecast):
            found["forecast"] = self._last_forecast
        return found

    def _add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None, members: np.ndarray | None
    ) -> np.ndarray:
        """Add the windows that have a measured value, and return their sums of squares `[window, target]`."""
        unmeasured = None
        if np.isnan(actual.min()):
            kept = ~np.isnan(actual).all(axis=(1, 2))
            if not kept.any():
                return np.empty((0, len(self.targets)))
            forecasts, actual = forecasts[kept], actual[kept]
            members = None if members is None else members[kept]
            unmeasured = np.isnan(actual)
        self.count += actual.shape[0] * actual.shape[1]
        self.lowest_forecast = min(self.lowest_forecast, float(forecasts.min()))
        self._last_forecast = float(forecasts[-1, -1, -1])
        return self._sums.add(forecasts, actual, naive, _Batch(len(actual), members, unmeasured))


class SeriesTotals(ErrorTotals):
    """The errors of the forecasts of many series, named `ids`. A metric is the mean of each series' own.

    A series in which some target has no measured value is not scored.
    """

    def __init__(self, targets: Sequence[str], ids: Sequence[str]) -> None:
        super().__init__(targets)
        self.ids = ids
        self._sums = _PanelSums(len(ids), targets)

    def add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None = None, members: Any = None
    ) -> None:
        """Add a batch in which window i is of series `members[i]`. The windows of a series must come together."""
        self._add(forecasts, actual, naive, members)

    @property
    def scored_ids(self) -> list[str]:
        """The names of the series that are scored."""
        return [name for name, is_scored in zip(self.ids, self._sums.is_scored, strict=True) if is_scored]

    def window_losses(self) -> np.ndarray:
        """Return each scored series' mean squared error: with many series, tests between models are over those."""
        return self._sums.metrics()["mse"][self._sums.is_scored]

    def by_series(self) -> dict[str, np.ndarray]:
        """Return each series' number of test windows and its metrics, which are NaN where they are not defined."""
        return {"n_test": self._sums.n_windows * self._sums.is_scored} | self._sums.metrics()

    def metrics(self) -> dict[str, float]:
        """Return the metrics that are defined on every scored series, and MASE over the series that have one."""
        return _mean_over_series({name: each[self._sums.is_scored] for name, each in self._sums.metrics().items()})


def make_totals(targets: Sequence[str], ids: Sequence[str]) -> ErrorTotals:
    """Make empty totals for the series named `ids`, or for a single series if there are none."""
    return SeriesTotals(targets, ids) if ids else ErrorTotals(targets)


def _metrics_of_each_target(means: _Errors, targets: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the metrics that are named for their channel, from means `[series, target]`."""
    found = {}
    for target, key in enumerate(channel_keys(targets)):
        found[f"mse_{key}"] = means.squared[:, target]
        found[f"rmse_{key}"] = np.sqrt(means.squared[:, target])
        found[f"mae_{key}"] = means.absolute[:, target]
        found[f"mape_{key}"] = means.relative[:, target]
    return found


def _metrics_of_one_target(
    mse: np.ndarray, means: _Moments, first_actual: np.ndarray, constant: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the metrics that set errors against the target's own level or variance, from means `[series]`."""
    level = first_actual + means.actual
    variance = means.actual_squared - means.actual**2
    # A forecast is the actual value plus the error.
    covariance_with_error = means.actual_times_error - means.actual * means.error
    forecast_variance = variance + 2 * covariance_with_error + mse - means.error**2
    covariance = variance + covariance_with_error

    level = np.where(level > 0, level, np.nan)
    variance = np.where((variance > 0) & ~constant, variance, np.nan)
    forecast_variance = np.where(forecast_variance > 1e-12 * variance, forecast_variance, np.nan)
    return {
        "nrmse": 100 * np.sqrt(mse) / level,
        "nmbe": 100 * means.error / level,
        "r2": 1 - mse / variance,
        "r2_correlation": covariance**2 / (variance * forecast_variance),
    }


def _mean_over_series(by_series: dict[str, np.ndarray]) -> dict[str, float]:
    found = {}
    for name, values in by_series.items():
        mean = _mean_of_defined(values) if name == "mase" else values.mean()
        if math.isfinite(mean):
            found[name] = float(mean)
    return found


@np.errstate(invalid="ignore")
def _mean_of_defined(values: np.ndarray) -> np.ndarray:
    """Return the mean over the last axis of the values that are not NaN."""
    return np.nansum(values, axis=-1) / (~np.isnan(values)).sum(axis=-1)


def channel_keys(names: Sequence[str]) -> list[str]:
    """Return a distinct name for each channel that is safe in an MLflow key or a file name."""
    keys: list[str] = []
    for position, name in enumerate(names):
        key = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60]
        if not key:
            key = f"channel{position}"
        while key.lower() in map(str.lower, keys):
            key += f"_{position}"
        keys.append(key)
    return keys
