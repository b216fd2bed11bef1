"""The error metrics, against their definitions."""

import numpy as np
import pytest
from sklearn import metrics as sklearn_metrics

from qbench.scoring.metrics import ErrorTotals, SeriesTotals
from tests.helpers.runs_in_memory import made_up_series, metrics


@pytest.mark.parametrize("units", ["original", "scaled"])
def test_mase_divides_by_the_seasonal_naive_error_on_the_training_rows(units):
    y = made_up_series(100).values[:, 0]
    expected = np.abs(np.diff(y)[79:]).mean() / np.abs(y[7:70] - y[:63]).mean()
    found = metrics(f"dataset=file model=persistence dataset.units={units}", made_up_series(100))
    assert found["mase"] == pytest.approx(expected)


def forecasts_and_actual(n_windows, n_targets):
    random = np.random.default_rng(0)
    actual = 1e6 + random.normal(size=(n_windows, 3, n_targets))  # far from zero, where sums of squares lose digits
    return actual + random.normal(0.2, 0.5, actual.shape), actual


def test_metrics_summed_in_batches_are_those_of_all_the_values():
    forecasts, actual = forecasts_and_actual(50, 1)
    totals = ErrorTotals(["y"])
    for batch in (slice(0, 7), slice(7, 50)):
        totals.add(forecasts[batch], actual[batch], naive=np.array([[2.0]]))
    pair = actual.ravel(), forecasts.ravel()
    errors = forecasts - actual
    expected = {
        "mse": sklearn_metrics.mean_squared_error(*pair),
        "rmse": sklearn_metrics.root_mean_squared_error(*pair),
        "mae": sklearn_metrics.mean_absolute_error(*pair),
        "mape": sklearn_metrics.mean_absolute_percentage_error(*pair),
        "error_percent": 100 * sklearn_metrics.mean_absolute_percentage_error(*pair),
        "ermax": np.abs(errors / actual).max(),
        "mase": sklearn_metrics.mean_absolute_error(*pair) / 2,
        "nrmse": 100 * sklearn_metrics.root_mean_squared_error(*pair) / actual.mean(),
        "nmbe": 100 * errors.mean() / actual.mean(),
        "r2": sklearn_metrics.r2_score(*pair),
        "r2_correlation": np.corrcoef(*pair)[0, 1] ** 2,
    }
    assert totals.metrics() == pytest.approx(expected, rel=1e-9, abs=0)
    np.testing.assert_allclose(totals.window_losses(), np.square(errors).mean(axis=(1, 2)))


@pytest.mark.parametrize("targets", ["y", "ab"])
def test_each_of_many_series_has_the_metrics_that_it_has_alone_wherever_the_batches_end(targets):
    forecasts, actual = forecasts_and_actual(12, len(targets))
    members = np.repeat([0, 1, 2], [5, 1, 6])
    naive = np.arange(1.0, 1 + 3 * len(targets)).reshape(3, -1)
    together = SeriesTotals(targets, ["s0", "s1", "s2"])
    for batch in (slice(0, 3), slice(3, 8), slice(8, 12)):
        together.add(forecasts[batch], actual[batch], naive, members[batch])
    for member in range(3):
        alone = ErrorTotals(targets)
        alone.add(forecasts[members == member], actual[members == member], naive[[member]])
        found = {name: values[member] for name, values in together.by_series().items()}
        assert found == pytest.approx({"n_test": alone.n_windows, **alone.metrics()}, rel=1e-9, abs=0)
