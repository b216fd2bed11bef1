"""The mean squared error of an affine map, from sums over the windows that are worked out once for all epochs."""

import numpy as np

from qbench.data._sliding import series_under, summed_products
from qbench.data.windows import Windows
from qbench.training._affine.layer import AffineMap

# The error is a difference of large sums. Below this share of them, too few of its digits are left.
SMALLEST_SHARE = 1e-8


class WindowSums:
    """Scores any `AffineMap` on some sliding windows, in a time that does not grow with their number.

    Let each row of X be one target's inputs and a 1, and each row of Y the values that follow. The squared errors of
    the forecasts X W then sum to <W, X'X W> - 2 <W, X'Y> + <Y, Y>.
    """

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        n_windows = len(windows)
        inputs = series_under(windows.inputs)[:, windows.shape.target_index].astype(np.float64)
        targets = series_under(windows.targets).astype(np.float64)
        input_sums = _sum_at_each_step(inputs, n_windows)
        n_rows = n_windows * windows.shape.n_targets
        self.gram = np.block([[summed_products(inputs, inputs, n_windows), input_sums[:, None]], [input_sums, n_rows]])
        self.moment = np.vstack([summed_products(inputs, targets, n_windows), _sum_at_each_step(targets, n_windows)])
        self.target_squares = _sum_at_each_step(np.square(targets), n_windows).sum()

    def mean_squared_error(self, affine_map: AffineMap) -> float | None:
        """Return the error, or None if it is so small or so large that only forecasting every window can give it."""
        weight, gain, bias = (part.detach().double().numpy() for part in affine_map)
        with np.errstate(all="ignore"):
            weights = np.vstack([weight.T, bias])
            weights[-2] += gain - weight.sum(axis=1)  # the weight of the last value
            total = np.vdot(weights, self.gram @ weights - 2 * self.moment) + self.target_squares
            size = self.gram.diagonal() @ np.square(weights).sum(axis=1) + self.target_squares
        if not SMALLEST_SHARE * size < total < float(np.finfo(np.float32).max):
            return None
        return float(total / self.windows.targets.size)


def _sum_at_each_step(series: np.ndarray, n_windows: int) -> np.ndarray:
    """Sum each step of the windows over `series[row, channel]`, over all windows and channels."""
    return np.correlate(series.sum(axis=1), np.ones(n_windows))
