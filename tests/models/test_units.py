"""A series gives the same errors in any units, and only runs in extreme ones get new keys."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from qbench._fitting.next_values import forecast_next
from qbench._model_io.archive import load_model, save_model
from qbench._runs.narrow_revisions.of_statistical_models import statistical_revisions
from qbench._runs.planner import Planner
from qbench.config import run_config
from qbench.data.loading import load_series
from qbench.data.series import Series
from tests.helpers.folders import CASES
from tests.helpers.runs_in_memory import made_up_series, many_series, metrics, run

SMALL_SEARCH = "model.options.max_p=1 model.options.max_q=1 model.options.max_P=0 model.options.max_Q=0"
MODELS = {"theta": "theta", "ets": "ets", "arima": f"arima {SMALL_SEARCH}", "boosting": "boosting"}


@cache
def mase(model, factor=1.0, offset=0.0):
    series = made_up_series(150)
    converted = replace(series, values=series.values * factor + offset)
    return metrics(f"dataset=file dataset.season=1 model={MODELS[model]}", converted)["mase"]


@pytest.mark.parametrize("name", ["tiny", "offset"])
def test_theta_on_one_series_in_two_extreme_units(name):
    found = metrics(f"dataset=file dataset.path={CASES}/{name}.csv model=theta")["mase"]
    assert found == pytest.approx(0.756, abs=0.003)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (1e15, 0), (1, 1e10), (1e-3, -1e4)])
def test_the_error_does_not_depend_on_the_units(model, factor, offset):
    assert mase(model, factor, offset) == pytest.approx(mase(model), rel=0.01)


@pytest.mark.parametrize("factor", [1, 1e-2, 1e-3])
@pytest.mark.parametrize("offset", [0, 100, 3000])
def test_theta_between_ordinary_and_extreme_units(factor, offset):
    series = load_series(run_config(["dataset=file", f"dataset.path={CASES}/tiny.csv"]).dataset)
    converted = replace(series, values=(series.values * 1e9 + offset) * factor)
    assert metrics("dataset=file model=theta", converted)["mase"] == pytest.approx(0.756, rel=0.01)


def test_a_saved_model_keeps_its_units_and_tells_other_rows_from_its_own(tmp_path):
    outcome = run(f"dataset=file dataset.path={CASES}/offset.csv model=theta")
    series = outcome.tasks[0].series
    save_model(outcome.fits[0], tmp_path)
    loaded = load_model(tmp_path)
    assert forecast_next(loaded, series).equals(forecast_next(outcome.fits[0], series))
    # In single precision, every value of both series is 1e12.
    other = replace(series, values=1e12 + np.arange(len(series), dtype=float)[:, None] % 2)
    histories = loaded.layout.whole_histories(other.values, outcome.tasks[0].training_rows.until(np.array([300])))
    assert loaded.model.covering(histories).fits != loaded.model.fits


def is_revised(overrides, series):
    return bool(statistical_revisions(run_config(f"dataset=file {overrides}".split()), series))


def test_only_runs_whose_results_can_have_changed_get_new_keys():
    ordinary = made_up_series(1000)
    for model in ("ets", "arima", "theta"):
        assert not is_revised(f"model={model}", ordinary)
        for values in (ordinary.values * 1e-9, ordinary.values * 1e12, ordinary.values + 1e12):
            assert is_revised(f"model={model}", replace(ordinary, values=values))
            assert not is_revised("model=boosting", replace(ordinary, values=values))
    assert is_revised("model=arima +model.options.method=CSS", ordinary)
    small_changes = replace(ordinary, values=1 + ordinary.values / 100)
    assert is_revised("model=theta", small_changes)
    assert not is_revised("model=ets", small_changes)
    faded = replace(ordinary, values=ordinary.values * np.where(np.arange(1000) < 500, 1, 1e-9)[:, None])
    assert not is_revised("model=ets", faded)
    assert is_revised("model=ets model.max_rows=100", faded)
    assert is_revised("model=ets", many_series((40,) * 10))  # the last one's level is 1e10
    for n_changing, expected in [(0, False), (128, False), (129, True)]:
        values = np.r_[np.zeros(1000 - n_changing), np.arange(1.0, n_changing + 1)]
        assert is_revised("model=ets", Series(values[:, None], ("y",))) == expected


def test_the_revision_is_part_of_the_key():
    config = run_config(["dataset=file", f"dataset.path={CASES}/tiny.csv", "model=theta"])
    assert Planner([]).unchecked_job(config, "theta").narrow_revisions == {"statistical_fits": 2}
