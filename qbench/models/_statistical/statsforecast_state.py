"""Reading, setting and advancing the fitted state of a statsforecast model, for which the library has no public way.

This is the only file that touches the private attribute `model_`, or calls the library's undocumented functions. Each
model's `parameters_of` and `library_model` know the keys of that dict, and tests/models/test_statsforecast_state.py
fails if an upgrade changes any of this.
"""

from typing import Any

import numpy as np

from qbench.system._libraries import import_library


def fitted_state(model: Any, rows: np.ndarray) -> dict[str, Any]:
    """Fit one of the library's models to a series, and return all that it then holds."""
    return model.fit(rows).model_


def forecast_with_state(model: Any, state: dict[str, Any], rows: np.ndarray, steps: int) -> np.ndarray:
    """Give an unfitted model a fitted state, run it over `rows`, and return its forecast of the next `steps`."""
    model.model_ = state
    return np.asarray(model.forward(rows, steps)["mean"])


def ets_advance(parameters: dict[str, Any], state: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the level, trend and season that follow from `state` after `rows`."""
    run = import_library("statsforecast.ets").pegelsresid_C
    error, trend, season, damping = parameters["components"]
    smoothing = parameters["par"][:4]
    _, _, states, _ = run(rows, parameters["m"], state, error, trend, season, damping != "N", *smoothing, 1)
    return states[-1].copy()


def ets_forecast(parameters: dict[str, Any], state: np.ndarray, steps: int) -> np.ndarray:
    """Forecast the next `steps` from a level, trend and season."""
    return import_library("statsforecast.ets").pegelsfcast_C(steps, parameters | {"states": state[None]})


class ArimaStateSpace:
    """An ARIMA model as the library's Kalman filter holds it, before any row. It has no mean and no drift.

    Attributes:
        state: The filter's state, which `advance` changes in place.
        transition: The matrix that takes a state one row ahead.
        observation: The weights that give a row's value from its state.
    """

    def __init__(self, parameters: dict[str, Any]) -> None:
        arima = import_library("statsforecast.arima")
        orders = np.array(parameters["arma"], dtype=np.int32)
        season, n_differences, n_seasonal_differences = orders[4:]
        differencing = np.ones(1)
        for lag in [1] * n_differences + [season] * n_seasonal_differences:
            differencing = np.convolve(differencing, np.r_[1.0, np.zeros(lag - 1), -1.0])
        ar, ma = arima.arima_transpar(np.array(list(parameters["coef"].values()), dtype=float), orders, False)
        self._model = arima.make_arima(ar, ma, -differencing[1:])
        self.state: np.ndarray = self._model["a"]
        self.transition: np.ndarray = self._model["T"]
        self.observation: np.ndarray = self._model["Z"]

    def advance(self, rows: np.ndarray) -> None:
        """Run the filter over the next rows."""
        arima_like = import_library("statsforecast.arima").arima_like
        model = self._model
        polynomials = model["phi"], model["theta"], model["delta"]
        arima_like(rows, *polynomials, self.state, model["P"], model["Pn"], 0, False)
        # A call starts from `Pn`, the covariance predicted for its first row. Over two missing values the library
        # keeps the present covariance at the first, and predicts the next one at the second.
        model["Pn"][:] = model["P"]
        arima_like(np.full(2, np.nan), *polynomials, self.state.copy(), model["P"], model["Pn"], 0, False)
