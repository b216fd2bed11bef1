"""Intervals, refitting, and frames given to a stored model."""

import sys
from dataclasses import replace

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import qbench
from qbench._fitting import pipeline
from qbench._fitting.next_values import forecast_next
from qbench.config import run_config
from qbench.data.series import Series
from qbench.errors import UserError
from tests.helpers.folders import CASES
from tests.helpers.runs_in_memory import made_up_series, run

LEVELS = (80, 95)


def coverage(forecast, actual):
    """`[level, ...]`, for actual values in the forecast's order."""
    bounds = ([forecast[f"y-{side}-{level}"].to_numpy() for side in ("lo", "hi")] for level in LEVELS)
    return np.array([(low <= actual) & (actual <= high) for low, high in bounds])


@pytest.mark.slow
def test_intervals_cover_each_step_of_a_random_walk():
    from scipy.stats import norm

    config, covered = run_config(["dataset=file", "model=persistence", "dataset.horizon=24"]), []
    for seed in range(300):
        walk = Series(np.random.default_rng(seed).normal(size=(800, 1)).cumsum(axis=0), ("y",))
        forecast = forecast_next(pipeline.run(config, walk).fits[0], walk, LEVELS)
        widths = [forecast[f"y-hi-{level}"] - forecast["y"] for level in LEVELS]
        covered.append(2 * norm.cdf(widths / np.sqrt(np.arange(1, 25))) - 1)  # the walk's true distribution
    assert np.abs(100 * np.mean(covered, axis=0).T - LEVELS).max() < 3


def test_intervals_cover_many_short_walks_of_very_different_sizes():
    random, count = np.random.default_rng(0), 3000
    walks = random.normal(size=(count, 44)).cumsum(axis=1) * 10 ** random.uniform(-2, 3, (count, 1))
    bounds = tuple(range(0, 40 * count + 1, 40))
    series = Series(walks[:, :40].reshape(-1, 1), ("y",), ids=tuple(map(str, range(count))), bounds=bounds)
    fitted = run("dataset=file model=persistence dataset.horizon=4 dataset.split.test=4", series).fits[0]
    inside = coverage(forecast_next(fitted, series, LEVELS), walks[:, 40:].ravel()).reshape(2, count, 4)
    assert np.abs(100 * inside.mean(axis=1).T - LEVELS).max() < 3


def test_a_one_step_interval_is_the_conformal_rank_of_the_test_errors():
    walk = pd.read_csv(CASES / "walk.csv")
    forecast = qbench.fit("persistence", qbench.load_dataset(walk)).forecast(walk, level=80).iloc[0]
    errors = np.sort(walk["price"].diff().abs().tail(120))
    assert forecast["price-hi-80"] - forecast["price"] == pytest.approx(errors[97 - 1], rel=1e-6)  # 121 * 0.8


def test_too_few_errors_a_wrong_level_and_a_model_stored_without_errors_are_named(caplog):
    series = made_up_series(60)
    fitted = run("dataset=file model=persistence dataset.horizon=5", series).fits[0]
    with pytest.raises(UserError, match=r"too few errors for a 95% interval: it takes 19 .* has 8"):
        forecast_next(fitted, series, 95)
    forecast_next(fitted, series, 88)
    assert "too few independent errors for a 88% interval from step 2" in caplog.text
    for level in (0.95, 100, "wide"):
        with pytest.raises(UserError, match="percentage"):
            forecast_next(fitted, series, level)
    with pytest.raises(UserError, match="without its test errors"):
        qbench.load_model(CASES.parent / "stored/v1/models/persistence").forecast(pd.DataFrame({"y": [1.0] * 9}), 80)


def test_refitted_least_squares_is_scikit_learns_on_all_rows():
    series = made_up_series()
    windows = np.lib.stride_tricks.sliding_window_view(series.values[:, 0], 8)
    expected = LinearRegression().fit(windows[:-1], series.values[8:, 0]).predict(windows[-1:])
    fitted = run("dataset=file model=least_squares", series).fits[0]
    assert forecast_next(fitted, series, refit=True)["y"].item() == pytest.approx(expected.item())
    assert forecast_next(fitted, series)["y"].item() != pytest.approx(expected.item())


@pytest.mark.parametrize("model", ["linear_ridge", "rbf_krr model.calls=1", "boosting", "mlp trainer.epochs=3"])
def test_a_refit_learns_from_the_latest_rows_too(model):
    series = made_up_series()
    swapped = series.values.copy()
    swapped[[108, 110]] = swapped[[110, 108]]  # after the validation rows, and before the last window
    fitted = run(f"dataset=file model={model}", series).fits[0]
    for refit in (False, True):
        one, other = (forecast_next(fitted, s, refit=refit) for s in (series, replace(series, values=swapped)))
        assert one.equals(other) != refit


def test_a_refit_uses_the_stored_code_and_as_many_epochs_as_were_best(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/own.yaml").write_text("defaults: [_custom_module, _self_]\nname: own\nmodule: refitted.Net\n")
    (tmp_path / "refitted.py").write_text(
        "from torch import nn\n\nclass Net(nn.Linear):\n"
        "    def __init__(self, shape):\n        super().__init__(shape.lookback, 1)\n\n"
        "    def forward(self, x):\n        return super().forward(x[:, :, 0])[:, :, None]\n"
    )
    data = qbench.load_dataset(pd.DataFrame({"y": made_up_series().values[:, 0]}), config_dirs=[tmp_path])
    model = qbench.fit("own", data, overrides=["trainer.epochs=3", "trainer.compile=false"])
    before = model.forecast(data, refit=True)
    model.save(tmp_path / "saved")
    (tmp_path / "refitted.py").write_text("raise RuntimeError('edited')\n")
    del sys.modules["refitted"]
    loaded = qbench.load_model(tmp_path / "saved")
    assert loaded.fitted.model.diagnostics["best_epoch"] == model.fitted.model.diagnostics["best_epoch"]
    pd.testing.assert_frame_equal(loaded.forecast(data, refit=True), before)


def test_a_newest_first_frame_is_read_as_its_file_is_also_through_pyfunc(tmp_path):
    file = CASES / "newest_first.csv"
    data, frame = qbench.load_dataset("file", path=str(file), lookback=5), pd.read_csv(file)
    model = qbench.fit("least_squares", data)
    model.save(tmp_path)
    served = mlflow.pyfunc.load_model(str(tmp_path))
    for forecast in (model.forecast(frame), served.predict(frame)):
        assert forecast.to_numpy().item() == pytest.approx(46.308, abs=1e-3)
    with_params = served.predict(frame, params={"level": [80, 95], "refit": True})
    pd.testing.assert_frame_equal(with_params, model.forecast(data, LEVELS, refit=True), check_index_type=False)


def test_a_frame_is_read_with_the_training_files_options(tmp_path):
    days = [f"{day:02}/{month:02}/2020" for month in range(1, 7) for day in range(1, 13)]
    frame = pd.DataFrame({"store": "B", "when": days, "y": np.arange(72.0)})
    frame.to_csv(tmp_path / "a.csv", index=False)
    options = {"date_order": "dmy", "time": "when", "id": "store", "series": "B"}
    model = qbench.fit("persistence", qbench.load_dataset("file", path=str(tmp_path / "a.csv"), **options))
    assert model.forecast(frame[::-1])["y"].to_dict() == {pd.Timestamp("2020-06-13"): 71}
    assert model.forecast(frame[["y"]])["y"].item() == 71


def test_rows_dropped_from_a_frame_are_logged(caplog):
    frame = pd.read_csv(CASES / "walk.csv")
    model = qbench.fit("persistence", qbench.load_dataset(frame))
    assert not caplog.text
    frame.loc[599, "price"] = np.nan
    assert model.forecast(frame)["price"].item() == pytest.approx(frame["price"][598])
    assert "dropped" in caplog.text.lower()
