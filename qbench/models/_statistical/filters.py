"""Filters, which carry a fitted model's state from one origin to the next so that no row is read twice.

Each gives what statsforecast's `forward` gives from the same rows. Theta's is in theta_filter.py.
"""

from typing import Any, Protocol

import numpy as np

from qbench.models._statistical.statsforecast_state import ArimaStateSpace, ets_advance, ets_forecast


class Filter(Protocol):
    """Forecasts a fixed number of steps from each origin of one series, oldest origin first."""

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Forecast what follows `rows`, which are all that the model reads at this origin. They are not to be kept."""


class EtsFilter:
    """Exponential smoothing, from the starting state that was fitted."""

    def __init__(self, parameters: dict[str, Any], steps: int) -> None:
        self.parameters = parameters
        self.steps = steps
        self.state = np.array(parameters["par"][4:])  # after the four smoothing parameters
        self.n_read = 0

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Smooth the new rows, and forecast from the state after them."""
        self.state = ets_advance(self.parameters, self.state, rows[self.n_read :])
        self.n_read = len(rows)
        return ets_forecast(self.parameters, self.state, self.steps)


class ArimaFilter:
    """ARIMA's Kalman filter, over rows that grow to at most `max_rows` and then slide.

    A sliding window starts the filter afresh at each origin. Its forecast is the same weighted sum of every window's
    rows, so those weights are worked out once.
    """

    def __init__(self, parameters: dict[str, Any], steps: int, max_rows: int | None) -> None:
        self.parameters = parameters
        self.steps = steps
        self.max_rows = max_rows
        self.model = ArimaStateSpace(parameters)
        self.n_read = 0
        self.window_weights: np.ndarray | None = None
        self.state_weights = np.empty((steps, len(self.model.state)))  # give each step's forecast from a state
        weights = self.model.observation
        for step in range(steps):
            weights = self.state_weights[step] = weights @ self.model.transition

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Forecast the rows' distance from the mean or the drift, and add that back."""
        count = len(rows)
        if count != self.max_rows:
            if count > self.n_read:
                self.model.advance(rows[self.n_read :] - self._line(self.n_read, count))
                self.n_read = count
            return self.state_weights @ self.model.state + self._line(count, count + self.steps)
        if np.ptp(rows) == 0:  # as in the library
            return np.full(self.steps, rows[0])
        if self.window_weights is None:
            self.window_weights = self._weights_of_rows(count)
        return self.window_weights @ (rows - self._line(0, count)) + self._line(count, count + self.steps)

    def _line(self, start: int, stop: int) -> np.ndarray:
        """Return the model's mean or drift at these rows."""
        coefficients = self.parameters["coef"]
        return coefficients.get("intercept", 0.0) + coefficients.get("drift", 0.0) * np.arange(start + 1, stop + 1)

    def _weights_of_rows(self, count: int) -> np.ndarray:
        """Return the weight of each of `count` rows in each step's forecast, as `[step, row]`."""
        # The Kalman gains do not depend on the values. Each is the state that a 1 leaves, after a state of zeros.
        model = ArimaStateSpace(self.parameters)
        gains = np.empty((count, len(model.state)))
        for row in range(count):
            model.state[:] = 0
            model.advance(np.ones(1))
            gains[row] = model.state
        # A row updates the state to `predicted + gain * (value - observation @ predicted)`. Go back through those.
        weights = np.empty((self.steps, count))
        of_state = self.state_weights
        for row in reversed(range(count)):
            weights[:, row] = of_state @ gains[row]
            of_state = (of_state - np.outer(weights[:, row], model.observation)) @ model.transition
        return weights
