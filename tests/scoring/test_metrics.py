"""The metrics, against scikit-learn and their formulas."""

import numpy as np
import pytest
from sklearn import metrics as reference

from qbench.scoring.metrics import ErrorTotals, channel_keys


def test_metrics_equal_scikit_learn_and_their_formulas():
    actual, noise = 1e6 + np.random.default_rng(0).normal(size=(2, 50))
    forecasts = actual + (noise - 1e6) / 2 + 0.3
    totals = ErrorTotals(["y"])
    for part in np.array_split(np.arange(50), 7):
        totals.add(forecasts[part, None, None], actual[part, None, None])
    rmse = reference.root_mean_squared_error(actual, forecasts)
    mape = reference.mean_absolute_percentage_error(actual, forecasts)
    expected = {"mse": rmse**2, "rmse": rmse, "mape": mape, "error_percent": 100 * mape}
    expected |= {"mae": reference.mean_absolute_error(actual, forecasts), "r2": reference.r2_score(actual, forecasts)}
    expected |= {"nrmse": 100 * rmse / actual.mean(), "nmbe": 100 * (forecasts - actual).mean() / actual.mean()}
    expected |= {
        "r2_correlation": np.corrcoef(actual, forecasts)[0, 1] ** 2,
        "ermax": abs(forecasts / actual - 1).max(),
    }
    assert totals.metrics() == pytest.approx(expected, rel=1e-8)


def test_a_zero_among_the_actual_values_leaves_out_the_relative_errors():
    totals = ErrorTotals(["y"])
    totals.add(np.ones((2, 1, 1)), np.array([0.0, 2.0]).reshape(2, 1, 1))
    assert not {"mape", "ermax", "error_percent"} & set(totals.metrics())


def test_column_names_become_distinct_safe_keys():
    assert channel_keys(["T (°C)", "T [°C]", "../x", "温度"]) == ["T_C", "T_C_1", "x", "channel3"]
