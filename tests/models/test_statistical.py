"""ETS, ARIMA, Theta and seasonal naive, against statsforecast and on awkward series."""

from dataclasses import replace

import numpy as np
import pytest

from qbench._fitting.next_values import forecast_next
from qbench._runs.forecast_csvs import forecast_frame
from qbench.data.series import Series
from qbench.errors import Incompatible
from qbench.system import parallel
from tests.helpers.folders import CASES
from tests.helpers.runs_in_memory import made_up_series, many_series, metrics, run

SEASONAL = (
    f"dataset=file dataset.path={CASES}/seasonal.csv dataset.horizon=12 dataset.lookback=16 "
    "dataset.split.validation=0.15"
)
LIBRARY_NAMES = {"ets": "AutoETS", "theta": "AutoTheta", "arima": "AutoARIMA"}


def test_ets_and_seasonal_naive_on_a_growing_seasonal_series():
    assert metrics(f"{SEASONAL} model=seasonal_naive")["rmse"] == pytest.approx(32.586, abs=1e-3)
    assert metrics(f"{SEASONAL} model=ets")["rmse"] == pytest.approx(10.3, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIBRARY_NAMES)
def test_a_statistical_model_forecasts_what_its_library_does_from_all_the_history(name):
    from statsforecast import models

    outcome = run(f"{SEASONAL} model={name}")
    series, saved = outcome.tasks[0].series, forecast_frame(outcome)["forecast Sales"].to_numpy()
    y, library = series.values[:, 0], getattr(models, LIBRARY_NAMES[name])
    peer = library(season_length=12).fit(y[:116])
    np.testing.assert_allclose(saved[:12], peer.predict(12)["mean"], rtol=1e-6)
    np.testing.assert_allclose(saved[-12:], peer.forward(y[:-12], 12)["mean"], rtol=1e-6)
    # A file that starts in another month must not meet the stored fit's starting state.
    later = forecast_next(outcome.fits[0], series.rows(77, None))["Sales"]
    np.testing.assert_allclose(later, library(season_length=12).fit(y[77:]).predict(12)["mean"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIBRARY_NAMES)
def test_a_failing_a_constant_and_a_negative_series_lose_none_of_the_others(name, monkeypatch, caplog):
    from statsforecast import models

    library, series = getattr(models, LIBRARY_NAMES[name]), many_series((40, 40, 40, 40))
    series.values[40:80], series.values[80:120] = 5.0, series.values[80:120] - 1000
    fit = library.fit
    monkeypatch.setattr(library, "fit", lambda model, y: 1 / 0 if y.max() > 5000 else fit(model, y))
    overrides = "dataset=file dataset.lookback=2 dataset.season=1 model="
    found, naive = (run(overrides + model, series).totals for model in (name, "persistence"))
    mae = found.by_series()["mae"]
    assert mae[0] == pytest.approx(metrics(overrides + name, series.member(0))["mae"])
    assert (mae[1], mae[3]) == (0, pytest.approx(naive.by_series()["mae"][3]))
    assert mae[2] < 200
    assert found.metrics()["mase"] == pytest.approx(np.nanmean(found.by_series()["mase"]))
    assert "could not be fitted (division by zero), so the naive forecast is used for 's3'" in caplog.text
    assert "MASE is undefined for 's1', whose training rows are constant" in caplog.text


def test_a_multiplicative_ets_is_replaced_once_the_series_reaches_zero():
    from statsforecast.models import AutoETS

    outcome = run(f"{SEASONAL} model=ets")
    series = outcome.tasks[0].series
    assert "M" in outcome.fits[0].model.fits["0:"]["parameters"]["components"]
    series.values[-1] = -3
    expected = AutoETS(season_length=12).fit(series.values[:, 0]).predict(12)["mean"]
    np.testing.assert_allclose(forecast_next(outcome.fits[0], series)["Sales"], expected)


def test_a_season_longer_than_the_series_is_refused_or_named(caplog):
    with pytest.raises(Incompatible, match="season of 500 rows is longer than the 96"):
        run("dataset=file model=seasonal_naive dataset.season=500", made_up_series())
    assert "mase" not in metrics("dataset=file model=theta dataset.season=500", made_up_series())
    assert "Theta ignores the season of 500 rows" in caplog.text
    assert "MASE is undefined for 'y', whose training rows are no more than the season" in caplog.text
    overrides, series = "dataset=file dataset.season=50 model=", many_series((40, 120))
    losses = [run(overrides + model, series).totals.window_losses() for model in ("seasonal_naive", "persistence")]
    assert np.isclose(*losses).tolist() == [True, False]
    assert "the last value is the forecast for 's0'" in caplog.text


@pytest.mark.slow
def test_fits_in_worker_processes_are_those_made_here(monkeypatch):
    series = replace(many_series((30,) * 5), time=None)
    here = run("dataset=file model=theta", series).fits[0].model.state()
    monkeypatch.setattr(parallel, "WORTH_WORKERS_SECONDS", 0)
    monkeypatch.setattr(parallel, "allowed_threads", lambda: 2)
    np.testing.assert_equal(run("dataset=file model=theta", series).fits[0].model.state(), here)


@pytest.mark.parametrize("constant", [[0.0, 0.0], [0.3, 0.1 + 0.2]])
def test_a_series_that_was_constant_in_training_is_fitted_once_it_changes(constant):
    series = Series(np.r_[np.tile(constant, 41), 10 * np.arange(1, 19)][:, None], ("y",))
    fitted = run("dataset=file model=ets", series).fits[-1]
    assert forecast_next(fitted, series).iloc[0, 0] == pytest.approx(190, abs=1)
