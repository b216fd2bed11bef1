"""Forecast error metrics, from sums that are accumulated a batch at a time.

The sums are kept for each series and target, and one series is a panel of one.
"""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class _Errors(NamedTuple):
    """The sums, or the means, that most metrics follow from. The last axis of each is the target."""

    squared: np.ndarray
    absolute: np.ndarray
    relative: np.ndarray  # the absolute error over the size of the actual value
    scaled: np.ndarray  # the absolute error over the seasonal naive one


class _Moments(NamedTuple):
    """The further sums, or means, that the metrics of a single target follow from.

    Actual values and forecasts are each taken less the first of their series, so that their variances keep their
    digits when they vary little.
    """

    error: np.ndarray
    actual: np.ndarray
    forecast: np.ndarray
    actual_squared: np.ndarray
    forecast_squared: np.ndarray
    actual_times_forecast: np.ndarray


class _PanelSums:
    """Running sums for each series: the `_Errors` of each target, and the `_Moments` if there is only one."""

    def __init__(self, n_series: int, targets: Sequence[str]) -> None:
        self.targets = targets
        self.n_windows = np.zeros(n_series, dtype=np.int64)
        self.n_steps = np.zeros(n_series, dtype=np.int64)
        self._errors = np.zeros((len(_Errors._fields), n_series, len(targets)))
        self._moments = np.zeros((len(_Moments._fields), n_series))
        self._first_actual = np.zeros(n_series)
        self._first_forecast = np.zeros(n_series)
        self._worst_relative_errors = np.zeros(n_series)

    def add(self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None, members: np.ndarray) -> _Errors:
        """Add a batch, as `SeriesTotals.add` describes it, and return each window's own sums `[window, target]`."""
        # The first window of each series in the batch.
        starts = np.flatnonzero(np.concatenate([[True], members[1:] != members[:-1]]))
        present = members[starts]

        errors = forecasts - actual
        sizes = np.abs(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = sizes / np.abs(actual)
        absolute = np.einsum("wst->wt", sizes)
        sums = _Errors(
            squared=np.einsum("wst,wst->wt", errors, errors),
            absolute=absolute,
            relative=np.einsum("wst->wt", ratios),
            scaled=absolute / (math.nan if naive is None else naive[members]),
        )
        self._errors[:, present] += np.add.reduceat(np.array(sums), starts, axis=1)
        worst = np.maximum.reduceat(ratios.ravel(), starts * ratios[0].size)
        self._worst_relative_errors[present] = np.maximum(self._worst_relative_errors[present], worst)

        if len(self.targets) == 1:
            new = starts[self.n_windows[present] == 0]
            self._first_actual[members[new]] = actual[new, 0, 0]
            self._first_forecast[members[new]] = forecasts[new, 0, 0]
            centred_actual = actual - self._first_actual[members, None, None]
            centred_forecasts = forecasts - self._first_forecast[members, None, None]
            moments = _window_moments(errors, centred_actual, centred_forecasts)
            self._moments[:, present] += np.add.reduceat(np.array(moments), starts, axis=1)

        counts = np.add.reduceat(np.ones_like(members), starts)
        self.n_windows[present] += counts
        self.n_steps[present] += counts * actual.shape[1]
        return sums

    @np.errstate(divide="ignore", invalid="ignore")
    def metrics(self) -> dict[str, np.ndarray]:
        """Return each metric for each series. It is NaN where it is not defined."""
        by_target = self._errors / self.n_steps[:, None]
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
            moments = _Moments(*(self._moments / self.n_steps))
            found |= _metrics_of_one_target(pooled.squared, moments, self._first_actual)
        else:  # a mean or a variance pooled over channels would mean nothing
            found |= _metrics_of_each_target(means, self.targets)
        return {name: np.where(np.isfinite(values), values, np.nan) for name, values in found.items()}


class ErrorTotals:
    """The errors of one series' forecasts, which are added a batch at a time and then give the metrics.

    `count` is the number of forecast steps added so far.
    """

    def __init__(self, targets: Sequence[str]) -> None:
        self.targets = targets
        self.count = 0
        self._sums = _PanelSums(1, targets)
        self._window_losses: list[np.ndarray] = []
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
        sums = self._sums.add(forecasts, actual, naive, np.zeros(len(actual), dtype=np.int64))
        self.count += actual.shape[0] * actual.shape[1]
        self._window_losses.append(sums.squared.mean(axis=1) / actual.shape[1])
        self._last_forecast = float(forecasts[-1, -1, -1])

    @property
    def n_windows(self) -> int:
        """The number of windows added so far."""
        return int(self._sums.n_windows.sum())

    def window_losses(self) -> np.ndarray:
        """Return each window's mean squared error, in time order."""
        return np.concatenate(self._window_losses)

    def metrics(self) -> dict[str, float]:
        """Return every metric that is defined on this data: a zero among the actual values leaves out MAPE, for one.

        If just one value was forecast, it is given too, as `forecast`.
        """
        found = _mean_over_series(self._sums.metrics())
        if self.count * len(self.targets) == 1 and math.isfinite(self._last_forecast):
            found["forecast"] = self._last_forecast
        return found


class SeriesTotals(ErrorTotals):
    """The errors of the forecasts of many series, named `ids`. A metric is the mean of each series' own."""

    def __init__(self, targets: Sequence[str], ids: Sequence[str]) -> None:
        super().__init__(targets)
        self.ids = ids
        self._sums = _PanelSums(len(ids), targets)

    def add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None = None, members: Any = None
    ) -> None:
        """Add a batch in which window i is of series `members[i]`. The windows of a series must come together."""
        self._sums.add(forecasts, actual, naive, members)
        self.count += actual.shape[0] * actual.shape[1]

    def window_losses(self) -> np.ndarray:
        """Return each series' mean squared error: with many series, tests between models are over those."""
        return self._sums.metrics()["mse"]

    def by_series(self) -> dict[str, np.ndarray]:
        """Return each series' number of test windows and its metrics, which are NaN where they are not defined."""
        return {"n_test": self._sums.n_windows} | self._sums.metrics()

    def metrics(self) -> dict[str, float]:
        """Return the metrics that are defined on every series, and MASE over the series that have one."""
        return _mean_over_series(self._sums.metrics())


def make_totals(targets: Sequence[str], ids: Sequence[str]) -> ErrorTotals:
    """Make empty totals for the series named `ids`, or for a single series if there are none."""
    return SeriesTotals(targets, ids) if ids else ErrorTotals(targets)


def _window_moments(errors: np.ndarray, actual: np.ndarray, forecasts: np.ndarray) -> _Moments:
    """Sum each window's moments, from values `[window, step, 1]` that are already less their series' first."""
    return _Moments(
        error=np.einsum("wst->w", errors),
        actual=np.einsum("wst->w", actual),
        forecast=np.einsum("wst->w", forecasts),
        actual_squared=np.einsum("wst,wst->w", actual, actual),
        forecast_squared=np.einsum("wst,wst->w", forecasts, forecasts),
        actual_times_forecast=np.einsum("wst,wst->w", actual, forecasts),
    )


def _metrics_of_each_target(means: _Errors, targets: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the metrics that are named for their channel, from means `[series, target]`."""
    found = {}
    for target, key in enumerate(channel_keys(targets)):
        found[f"mse_{key}"] = means.squared[:, target]
        found[f"rmse_{key}"] = np.sqrt(means.squared[:, target])
        found[f"mae_{key}"] = means.absolute[:, target]
        found[f"mape_{key}"] = means.relative[:, target]
    return found


def _metrics_of_one_target(mse: np.ndarray, means: _Moments, first_actual: np.ndarray) -> dict[str, np.ndarray]:
    """Return the metrics that set errors against the target's own level or variance, from means `[series]`."""
    level = first_actual + means.actual
    variance = means.actual_squared - means.actual**2
    forecast_variance = means.forecast_squared - means.forecast**2
    covariance = means.actual_times_forecast - means.actual * means.forecast

    level = np.where(level > 0, level, np.nan)
    variance = np.where(variance > 0, variance, np.nan)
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
