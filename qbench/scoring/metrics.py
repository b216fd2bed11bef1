"""Forecast errors, accumulated a batch at a time."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np


class ErrorTotals:
    """Running sums for each target channel, from `[window, step, target]` batches."""

    def __init__(self, targets: Sequence[str]) -> None:
        self.targets = targets
        self.count = 0
        self._sums = np.zeros((8, len(targets)))
        self._worst_ratio = 0.0
        self._centre: float | None = None
        self._window_losses: list[np.ndarray] = []
        self._last_forecast = math.nan

    def add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None = None, members: Any = None
    ) -> None:
        """`naive[series, target]` are the errors that MASE divides by, and window i is of series `members[i]`."""
        if self._centre is None:
            self._centre = float(actual[0, 0, 0])  # sums of squares about a typical value keep their digits
        errors, centred = forecasts - actual, actual - self._centre
        sizes = np.abs(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = sizes / np.abs(actual)
        squares, size = np.einsum("wst,wst->wt", errors, errors), sizes.sum(axis=(0, 1))
        self._sums += [
            squares.sum(axis=0),
            size,
            *(part.sum(axis=(0, 1)) for part in (ratios, errors, centred)),
            np.einsum("wst,wst->t", centred, centred),
            np.einsum("wst,wst->t", centred, errors),
            size / (naive[0] if naive is not None and len(naive) == 1 else math.nan),
        ]
        self.count += errors.shape[0] * errors.shape[1]
        self._worst_ratio = float(np.maximum(self._worst_ratio, ratios.max()))
        self._window_losses.append(squares.mean(axis=1) / errors.shape[1])
        self._last_forecast = float(forecasts[-1, -1, -1])

    @property
    def n_windows(self) -> int:
        return sum(map(len, self._window_losses))

    def window_losses(self) -> np.ndarray:
        """Each window's mean squared error, in time order."""
        return np.concatenate(self._window_losses)

    def metrics(self) -> dict[str, float]:
        """Every metric that is defined on this data: a zero among the actual values leaves out MAPE, for one."""
        found = _metrics(self._sums / self.count, self._centre or 0.0, self._worst_ratio, self.targets)
        if self.count * len(self.targets) == 1:
            found["forecast"] = self._last_forecast
        return {name: float(value) for name, value in found.items() if math.isfinite(value)}


class SeriesTotals(ErrorTotals):
    """The same sums for each of many series. A metric is the mean over the series."""

    def __init__(self, targets: Sequence[str], ids: Sequence[str]) -> None:
        super().__init__(targets)
        self.ids, self._horizon = ids, 1
        self._sums = np.zeros((8, len(ids), len(targets)))
        self._windows = np.zeros(len(ids), dtype=np.int64)
        self._worst_ratios, self._centres = np.zeros(len(ids)), np.zeros(len(ids))

    def add(
        self, forecasts: np.ndarray, actual: np.ndarray, naive: np.ndarray | None = None, members: Any = None
    ) -> None:
        """The windows of a series must come together."""
        heads = np.flatnonzero(np.diff(members, prepend=-1))
        present, new = members[heads], heads[self._windows[members[heads]] == 0]
        self._centres[members[new]] = actual[new, 0, 0]
        errors, centred = forecasts - actual, actual - self._centres[members, None, None]
        sizes = np.abs(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = sizes / np.abs(actual)
        parts = errors * errors, sizes, ratios, errors, centred, centred * centred, centred * errors
        sums = [np.add.reduceat(part, heads).sum(axis=1) for part in parts]
        self._sums[:, present] += [*sums, sums[1] / (math.nan if naive is None else naive[present])]
        worst = np.maximum.reduceat(ratios, heads).max(axis=(1, 2))
        self._worst_ratios[present] = np.maximum(self._worst_ratios[present], worst)
        self._windows[present] += np.diff(heads, append=len(members))
        self._horizon = errors.shape[1]
        self.count += errors.shape[0] * errors.shape[1]

    @property
    def n_windows(self) -> int:
        return int(self._windows.sum())

    def window_losses(self) -> np.ndarray:
        """Each series' mean squared error: with many series, tests between models are over those."""
        return self.by_series()["mse"]

    def by_series(self) -> dict[str, np.ndarray]:
        """Each series' number of test windows and its metrics, which are NaN where they are not defined."""
        means = self._sums / (self._windows[:, None] * self._horizon)
        found = _metrics(means, self._centres, self._worst_ratios, self.targets)
        return {"n_test": self._windows} | {name: np.where(np.isfinite(x), x, np.nan) for name, x in found.items()}

    def metrics(self) -> dict[str, float]:
        """Those that are defined on every series, and MASE over the series that have one."""
        found = {name: values for name, values in self.by_series().items() if name != "n_test"}
        means = {name: _mean_of_defined(x) if name == "mase" else x.mean() for name, x in found.items()}
        return {name: float(value) for name, value in means.items() if math.isfinite(value)}


def make_totals(targets: Sequence[str], ids: Sequence[str]) -> ErrorTotals:
    return SeriesTotals(targets, ids) if ids else ErrorTotals(targets)


@np.errstate(divide="ignore", invalid="ignore")
def _metrics(means: np.ndarray, centre: Any, worst_ratio: Any, targets: Sequence[str]) -> dict[str, Any]:
    """From `means[sum, target]`, or `means[sum, series, target]`. What is not defined is not finite."""
    mse, mae, mape, bias, centred_mean, centred_square, cross, _ = means.mean(axis=-1)
    found = {"mse": mse, "rmse": np.sqrt(mse), "mae": mae, "mape": mape, "error_percent": 100 * mape}
    found |= {"ermax": worst_ratio, "mase": _mean_of_defined(means[-1])}
    if len(targets) > 1:  # a mean or a variance pooled over channels would mean nothing
        for key, (square, size, ratio) in zip(channel_keys(targets), np.moveaxis(means[:3], -1, 0), strict=True):
            found |= {f"mse_{key}": square, f"rmse_{key}": np.sqrt(square), f"mae_{key}": size, f"mape_{key}": ratio}
        return found
    variance, covariance_with_error = centred_square - centred_mean**2, cross - centred_mean * bias
    forecast_variance = variance + 2 * covariance_with_error + mse - bias**2
    mean, variance = (np.where(value > 0, value, np.nan) for value in (centred_mean + centre, variance))
    forecast_variance = np.where(forecast_variance > 1e-12 * variance, forecast_variance, np.nan)
    found |= {"nrmse": 100 * np.sqrt(mse) / mean, "nmbe": 100 * bias / mean, "r2": 1 - mse / variance}
    return found | {"r2_correlation": (variance + covariance_with_error) ** 2 / (variance * forecast_variance)}


@np.errstate(invalid="ignore")
def _mean_of_defined(values: np.ndarray) -> np.ndarray:
    """Over the last axis."""
    return np.nansum(values, axis=-1) / (~np.isnan(values)).sum(axis=-1)


def channel_keys(names: Sequence[str]) -> list[str]:
    """A distinct name for each channel that is safe in an MLflow key or a file name."""
    keys: list[str] = []
    for position, name in enumerate(names):
        key = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] or f"channel{position}"
        while key.lower() in map(str.lower, keys):
            key += f"_{position}"
        keys.append(key)
    return keys
