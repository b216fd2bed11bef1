"""ETS, ARIMA and Theta at every origin: against statsforecast's `forward`, and in how many rows they read."""

from dataclasses import dataclass

import numpy as np
import pytest
from statsforecast import models

from qbench.data.histories import Histories
from qbench.data.windows import Shape
from qbench.models._statistical import filters, statsforecast_state, theta
from qbench.models._statistical.arima import ARIMA
from qbench.models._statistical.ets import ETS
from qbench.models._statistical.origin_pass import ORIGINS_WITH_OWN_FITS
from qbench.models._statistical.running_season import RunningSeason
from qbench.models._statistical.statsforecast_model import StatisticalModel
from qbench.models._statistical.theta import Theta
from qbench.models._statistical.theta_search import search_theta

AHEAD = np.arange(1, 10)


def made_up(count, season, level=50.0, swing=5.0, seed=0):
    random, steps = np.random.default_rng(seed), np.arange(count)
    wave = swing * np.cos(2 * np.pi * steps / season)
    return level + 0.05 * steps + wave + random.normal(size=count) + 0.3 * random.normal(size=count).cumsum()


def histories(values, stops, ahead=AHEAD):
    stops = np.asarray(stops)
    return Histories(values[:, None], 0 * stops, stops, 0 * stops, ahead)


def fitted(model, values, n_fitted, season):
    model.fit_histories(Shape(1, len(AHEAD), ("y",), (0,), season), histories(values, [n_fitted]))
    return model


def with_form(cls, library, **options):
    """Make a model that is fitted by `library`, which has one fixed form, in place of the automatic search."""
    model = cls(**options)
    model.automatic = lambda season: library
    return model


def assert_forecasts_as_the_library(model, library, values, season, n_fitted=40):
    fitted(model, values, n_fitted, season)
    assert model.fits["0:"]["parameters"]
    stops = range(n_fitted, len(values) + 1)
    rows = [model.rows_to_run(model.fits["0:"], values[:stop]) for stop in stops]
    expected = [library.forward(history, len(AHEAD))["mean"] for history in rows]
    # Every origin at once, then in batches that go on from each other, then some of them out of order.
    np.testing.assert_allclose(model.forecast(histories(values, stops))[..., 0], expected, rtol=1e-9, atol=1e-9)
    batches = [model.forecast(histories(values, stops[first : first + 7])) for first in range(0, len(stops), 7)]
    np.testing.assert_allclose(np.concatenate(batches)[..., 0], expected, rtol=1e-9, atol=1e-9)
    backwards = model.forecast(histories(values, stops[::-5]))
    np.testing.assert_allclose(backwards[..., 0], expected[::-5], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("form", "damped", "max_rows"),
    [("ANN", False, None), ("AAN", True, 30), ("AAA", False, None), ("MNM", False, 30), ("MAM", True, None)],
)
def test_ets_forecasts_as_the_library_at_every_origin(form, damped, max_rows):
    library = models.AutoETS(4, form, damped)
    assert_forecasts_as_the_library(with_form(ETS, library, max_rows=max_rows), library, made_up(60, 4), 4)


@pytest.mark.parametrize("max_rows", [None, 30, 50])
@pytest.mark.parametrize(
    ("order", "seasonal_order", "constant"),
    [
        ((0, 1, 0), (0, 0, 0), False),
        ((2, 0, 1), (0, 0, 0), True),
        ((1, 1, 1), (0, 0, 1), True),
        ((0, 2, 2), (0, 0, 0), False),
        ((1, 0, 0), (1, 1, 0), True),
        ((0, 1, 1), (0, 1, 1), False),
    ],
)
def test_arima_forecasts_as_the_library_at_every_origin(order, seasonal_order, constant, max_rows):
    library = models.ARIMA(order, 4, seasonal_order, include_constant=constant)
    assert_forecasts_as_the_library(with_form(ARIMA, library, max_rows=max_rows), library, made_up(60, 4), 4)


def test_arima_over_a_window_that_has_become_constant():
    library = models.ARIMA((1, 0, 0))
    values = np.r_[made_up(40, 4), np.full(15, 3.0)]
    assert_forecasts_as_the_library(with_form(ARIMA, library, max_rows=12), library, values, 1)


def test_arima_fitted_by_conditional_sums_of_squares_forecasts_from_the_last_row():
    values = made_up(60, 50)
    model = fitted(with_form(ARIMA, models.ARIMA((1, 0, 0), method="CSS")), values, 40, 1)
    coefficients = model.fits["0:"]["parameters"]["coef"]
    mean = coefficients["intercept"]
    expected = mean + coefficients["ar1"] ** AHEAD * (values[-1] - mean)
    np.testing.assert_allclose(model.forecast(histories(values, [60]))[0, :, 0], expected)


THETA_SERIES = {
    "no season": (1, made_up(70, 9)),
    "too short a season": (3, made_up(70, 3)),
    "multiplicative": (4, made_up(70, 4)),
    "additive": (7, made_up(70, 7, level=0)),
    "reaches zero": (7, np.r_[made_up(55, 7), 0, made_up(14, 7)]),
    "a season appears": (6, np.r_[np.random.default_rng(0).normal(50, 1, 42), made_up(28, 6, swing=9)]),
    "a factor near zero": (5, made_up(70, 5) * np.tile([1, 1, 1e-3, 1, 1], 14)),
}


@pytest.mark.parametrize("form", ["STM", "OTM", "DSTM", "DOTM"])
@pytest.mark.parametrize("name", THETA_SERIES)
def test_theta_forecasts_as_the_library_at_every_origin(name, form):
    season, values = THETA_SERIES[name]
    library = models.AutoTheta(season, model=form)
    max_rows = 33 if form == "OTM" else None
    assert_forecasts_as_the_library(with_form(Theta, library, max_rows=max_rows), library, values, season)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_for_long_series_finds_the_librarys_theta(seed):
    season = (1, 4, 7, 12)[seed % 4]
    values = made_up(40 + 15 * seed, season, level=(0, 50, 5000)[seed % 3], seed=seed)
    expected = models.AutoTheta(season).fit(values).model_
    found, error = search_theta(values, season)
    assert (found["modeltype"], found["count"]) == (expected["modeltype"], len(expected["fit"].x))
    assert found["par"] == pytest.approx(expected["par"], rel=1e-9)
    assert error == pytest.approx(expected["mse"], rel=1e-9)


def quick(name):
    if name == "ets":
        return with_form(ETS, models.AutoETS(4, "MAM", False))
    if name == "theta":
        return Theta()
    return with_form(ARIMA, models.ARIMA((1, 1, 1)), max_rows=30 if name == "sliding arima" else None)


QUICK = ["ets", "theta", "arima", "sliding arima"]


@pytest.mark.parametrize("name", QUICK)
def test_a_forecast_depends_on_no_later_value_and_on_no_earlier_call(name):
    values = made_up(70, 4)
    model = fitted(quick(name), values, 40, 4)
    before = model.forecast(histories(values, range(40, 71)))
    model.forecast(histories(values, range(40, 60)))
    values[55] = 70  # in place, among the rows that the model has just read
    edited = model.forecast(histories(values, range(60, 71)))
    values[68] = -1e6
    after = model.forecast(histories(values, range(40, 71)))
    np.testing.assert_array_equal(after[:16], before[:16])
    np.testing.assert_array_equal(after[20:29], edited[:9])
    assert (after[16] != before[16]).all()


@pytest.mark.parametrize("name", QUICK)
def test_each_target_of_each_series_is_forecast_as_it_is_alone(name):
    columns = [[made_up(60, 4, seed=2 * member + target) for target in range(2)] for member in range(2)]
    values, ahead = np.concatenate([np.column_stack(pair) for pair in columns]), np.array([2, 5])
    members = np.repeat([0, 1], 20)
    every = Histories(values, 60 * members, 60 * members + np.tile(np.arange(40, 60), 2), members, ahead, ("a", "b"))
    model = quick(name)
    model.fit_histories(Shape(1, 2, ("y", "z"), (0, 1), 4), every.earliest())
    found = np.concatenate([model.forecast(every[first : first + 15]) for first in (0, 15, 30)])
    for member, target in np.ndindex(2, 2):
        alone = fitted(quick(name), columns[member][target], 40, 4)
        expected = alone.forecast(histories(columns[member][target], range(40, 60)))[:, ahead - 1, 0]
        np.testing.assert_allclose(found[members == member, :, target], expected, rtol=1e-12)


@pytest.mark.parametrize("name", QUICK)
def test_each_row_is_read_once_however_the_origins_are_batched(name, monkeypatch):
    values = made_up(400, 4)
    model = fitted(quick(name), values, 100, 4)
    read = []

    def count(owner, function, n_rows):
        original = getattr(owner, function)
        monkeypatch.setattr(owner, function, lambda *given: (read.append(n_rows(*given)), original(*given))[1])

    count(filters, "ets_advance", lambda parameters, state, rows: len(rows))
    count(statsforecast_state.ArimaStateSpace, "advance", lambda model, rows: len(rows))
    count(RunningSeason, "_read_new", lambda seasons, rows: len(rows) - seasons.n_read)
    for first in range(100, 400, 10):
        model.forecast(histories(values, range(first, first + 10)))
    assert sum(read) == (30 if name == "sliding arima" else 399)


def test_theta_gives_the_library_no_long_series(monkeypatch):
    monkeypatch.delattr(models.AutoTheta, "fit")
    monkeypatch.delattr(models.AutoTheta, "forward")
    count = theta.MOST_ROWS_FOR_LIBRARY + 1
    values = made_up(count + 50, 4)
    errors = fitted(Theta(), values, count, 4).forecast(histories(values, range(count, count + 50)))[:, 0, 0]
    assert np.abs(errors - values[count:]).mean() < 1.2


@dataclass(kw_only=True, eq=False)
class WindowMean(StatisticalModel):
    """A subclass with only the two required methods. Its fit is the number of rows that it was fitted to."""

    NAME = "Mean"

    def automatic(self, season):
        return self

    def fit(self, rows):
        self.model_ = {"count": len(rows)}
        return self

    def forward(self, rows, steps):
        return {"mean": np.full(steps, self.model_["count"] + rows[-1])}

    def parameters_of(self, fitted):
        return fitted


def test_a_series_that_was_constant_is_fitted_at_its_first_origins_and_then_as_its_rows_double():
    values = np.r_[np.zeros(50), np.arange(1.0, 601)]
    forecasts = fitted(WindowMean(), values, 40, 1).forecast(histories(values, range(40, 651)))[:, 0, 0]
    n_fitted = forecasts - values[39:]
    own = 50 + np.arange(1, ORIGINS_WITH_OWN_FITS + 1)
    assert n_fitted.tolist() == [0] * 11 + [*own] + [50 + 128] * 127 + [50 + 256] * 256 + [50 + 512] * 89
