"""Forecast errors, accumulated a batch at a time."""

import math
import re
from collections.abc import Sequence

import numpy as np


class ErrorTotals:
    """Running sums for each target channel, from `[window, step, target]` batches."""

    def __init__(self, targets: Sequence[str]) -> None:
        self.targets = targets
        self.count = 0
        self._sums = np.zeros((7, len(targets)))
        self._worst_ratio = 0.0
        self._centre: float | None = None
        self._window_losses: list[np.ndarray] = []
        self._last_forecast = math.nan

    def add(self, forecasts: np.ndarray, actual: np.ndarray) -> None:
        if self._centre is None:
            self._centre = float(actual[0, 0, 0])  # sums of squares about a typical value keep their digits
        errors, centred = forecasts - actual, actual - self._centre
        sizes = np.abs(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = sizes / np.abs(actual)
        squares = np.einsum("wst,wst->wt", errors, errors)
        self._sums += [
            squares.sum(axis=0),
            *(part.sum(axis=(0, 1)) for part in (sizes, ratios, errors, centred)),
            np.einsum("wst,wst->t", centred, centred),
            np.einsum("wst,wst->t", centred, errors),
        ]
        self.count += errors.shape[0] * errors.shape[1]
        self._worst_ratio = float(np.maximum(self._worst_ratio, ratios.max()))
        self._window_losses.append(squares.mean(axis=1) / errors.shape[1])
        self._last_forecast = float(forecasts[-1, -1, -1])

    def window_losses(self) -> np.ndarray:
        """Each window's mean squared error, in time order."""
        return np.concatenate(self._window_losses)

    def metrics(self) -> dict[str, float]:
        """Every metric that is defined on this data: a zero among the actual values leaves out MAPE, for one."""
        means = self._sums / self.count
        mse, mae, mape, bias, centred_mean, centred_square, cross = means.mean(axis=1)
        mean = centred_mean + (self._centre or 0.0)
        variance, covariance_with_error = centred_square - centred_mean**2, cross - centred_mean * bias
        forecast_variance = variance + 2 * covariance_with_error + mse - bias**2
        found = {"mse": mse, "rmse": math.sqrt(mse), "mae": mae, "mape": mape, "error_percent": 100 * mape}
        found["ermax"] = self._worst_ratio
        single = len(self.targets) == 1  # a mean or a variance pooled over channels would mean nothing
        if single and mean > 0:
            found |= {"nrmse": 100 * math.sqrt(mse) / mean, "nmbe": 100 * bias / mean}
        if single and variance > 0:
            found["r2"] = 1 - mse / variance
            if forecast_variance > 1e-12 * variance:
                found["r2_correlation"] = (variance + covariance_with_error) ** 2 / (variance * forecast_variance)
        if self.count * len(self.targets) == 1:
            found["forecast"] = self._last_forecast
        if not single:
            for key, (square, size, ratio) in zip(channel_keys(self.targets), means[:3].T, strict=True):
                found |= {f"mse_{key}": square, f"rmse_{key}": math.sqrt(square), f"mae_{key}": size}
                found[f"mape_{key}"] = ratio
        return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def channel_keys(names: Sequence[str]) -> list[str]:
    """A distinct name for each channel that is safe in an MLflow key or a file name."""
    keys: list[str] = []
    for position, name in enumerate(names):
        key = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] or f"channel{position}"
        while key.lower() in map(str.lower, keys):
            key += f"_{position}"
        keys.append(key)
    return keys
