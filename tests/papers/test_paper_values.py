"""Figures that follow from each paper's protocol alone, on the real data."""

import numpy as np
import pytest

from qbench._fitting import pipeline
from qbench._tables.spec import load_table
from qbench.config import compose
from qbench.data.loading import load_series
from tests.helpers.runs_in_memory import metrics, run, with_other_values

pytestmark = pytest.mark.slow


def needs_data(request, dataset):
    if dataset not in ("mackey_glass", "lorenz"):
        request.getfixturevalue("mirror")


@pytest.mark.parametrize("table", ["mackey-glass", "lorenz", "box-jenkins", "usd-eur"])
def test_parameter_counts_equal_the_papers(request, table):
    needs_data(request, dataset := table.replace("-", "_"))
    published = {model: figures["n_parameters"] for model, figures in load_table(table).published[""].items()}
    fits = {model: run(f"dataset={dataset} model={model} trainer.epochs=1").fits[0] for model in published}
    assert len(published) == 5
    assert {model: fitted.model.n_parameters for model, fitted in fits.items()} == published


@pytest.mark.parametrize(
    ("dataset", "windows", "persistence", "least_squares", "last_digit"),
    [
        ("mackey_glass", (500, 500), [0.186], [0.101], 1e-3),
        ("lorenz", (500, 500), [0.43615, 0.65262, 0.74572], [0, 0.53235, 0.91863], 1e-5),
        ("box_jenkins", (200, 92), [0.74352], [0.71515], 1e-5),
        ("usd_eur", (300, 76), [0.002778], [0.002729], 1e-6),
    ],
)
def test_qnn_paper_windows_and_baselines(request, dataset, windows, persistence, least_squares, last_digit):
    needs_data(request, dataset)
    keys = ["rmse_x", "rmse_y", "rmse_z"] if dataset == "lorenz" else ["rmse"]
    for model, expected in (("persistence", persistence), ("least_squares", least_squares)):
        outcome = run(f"dataset={dataset} model={model}")
        (task,), found = outcome.tasks, outcome.totals.metrics()
        assert (task.n_windows(task.train), task.n_windows(task.test)) == windows
        assert [found[key] for key in keys] == pytest.approx(expected, abs=last_digit / 2)


def test_the_papers_whole_series_scaler_is_the_only_way_test_values_reach_the_weights():
    series = load_series(compose([])["dataset"])
    changed = with_other_values(series, range(524, 1024))

    def weights_agree(extra):
        first, second = (run(f"trainer.epochs=1 {extra}", s).fits[0].model.state() for s in (series, changed))
        return all(np.array_equal(first[name], second[name]) for name in first)

    assert not weights_agree("")
    assert weights_agree("dataset.scaler.fit_on=train")


@pytest.mark.parametrize(
    ("horizon", "windows", "persistence", "least_squares"),
    [
        (96, [36456, 5175, 10444], [0.2591, 0.2542], [0.1738, 0.2336]),
        (720, [35832, 4551, 9820], [0.4652, 0.3935], [0.3233, 0.3612]),
    ],
)
def test_weather_windows_and_baselines(mirror, horizon, windows, persistence, least_squares):
    for model, expected in (("persistence", persistence), ("least_squares", least_squares)):
        outcome = run(f"dataset=weather dataset.horizon={horizon} model={model}")
        (task,), found = outcome.tasks, outcome.totals.metrics()
        assert task.series.values.shape == (52696, 21)
        assert [task.n_windows(rows) for rows in (task.train, task.validation, task.test)] == windows
        assert [found["mse"], found["mae"]] == pytest.approx(expected, abs=5e-5)


def test_etth1_is_split_into_12_4_and_4_months(mirror):
    config = compose(["dataset=etth1", "model=persistence"])
    (task,) = pipeline.check(config, load_series(config["dataset"]))
    assert (task.train.stop, task.validation, task.test) == (8640, range(8640, 11520), range(11520, 14400))


def test_a_solar_station_has_windows_inside_each_split(mirror):
    outcome = run("dataset=bsrn dataset.station=BON model=persistence")
    (task,) = outcome.tasks
    assert [task.n_windows(rows) for rows in (task.train, task.validation, task.test)] == [1992, 221, 221]
    assert outcome.totals.metrics()["nrmse"] == pytest.approx(34.4, abs=0.05)


def test_clear_sky_persistence_carries_the_last_index_forward(mirror):
    outcome = run("dataset=bsrn model=clear_sky_persistence")
    (task,) = outcome.tasks
    ghi, clear = (task.series.values[task.test.start - 1 :, task.series.position(n)] for n in ("ghi", "clear_ghi"))
    assert outcome.totals.metrics()["mae"] == pytest.approx(np.abs(ghi[:-1] / clear[:-1] * clear[1:] - ghi[1:]).mean())


@pytest.mark.parametrize(
    ("overrides", "forecast"),
    [
        ("model=persistence", 15337.85),
        ("model=least_squares", 15391.23),
        ("model=least_squares dataset.lookback=4", 15367.98),
        ("model=least_squares model.solve_share=0.7", 15375.11),
        ("model=least_squares model.solve_share=0.7 dataset.lookback=4", 15343.15),
        *((f"model=vqls seed={seed}", 15419.525) for seed in range(3)),
        ("model=least_squares_refit", 15419.525),
    ],
)
def test_nifty_forecasts(mirror, overrides, forecast):
    assert metrics(f"dataset=nifty {overrides}")["forecast"] == pytest.approx(forecast, abs=0.005)


def test_nifty_at_four_lags_is_so_ill_conditioned_that_a_tiny_cost_earns_a_warning(mirror, caplog):
    found = run("dataset=nifty model=vqls dataset.lookback=4 model.max_evaluations=150").fits[0].model.diagnostics
    assert found["condition_number"] == pytest.approx(9e5, rel=0.05)
    assert found["final_cost"] < 1e-6
    assert found["fidelity"] < 0.99
    assert "tiny cost" in caplog.text


@pytest.mark.parametrize(
    ("dataset", "n_rows"),
    [("elecequip", 195), ("rainfall_june", 115), ("alphabet_quarterly", 27), ("gigamedia_income", 12), ("nifty", 19)],
)
def test_the_vqls_series_have_their_documented_lengths(mirror, dataset, n_rows):
    assert len(load_series(compose([f"dataset={dataset}"])["dataset"])) == n_rows
