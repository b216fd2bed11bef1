"""Many series in one dataset. The reference is each series run by itself."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench._fitting.next_values import forecast_next
from qbench._model_io.archive import load_model, save_model
from qbench._runs.forecast_csvs import forecast_frame
from qbench.config import run_config
from qbench.data.task import make_tasks
from qbench.errors import UserError
from tests.helpers.folders import CASES
from tests.helpers.runs_in_memory import made_up_series, many_series, run

pytestmark = pytest.mark.slow

LENGTHS = (60, 75, 9, 90, 75)
SHAPES = [
    "dataset.horizon=3",
    "dataset.horizon=2 dataset.spacing=2 dataset.lead=2 dataset.target=a +dataset.delays.b=1 dataset.lookback=3",
    "dataset.scaler.kind=standard dataset.units=scaled dataset.target=b protocol=fair dataset.split.validation=0",
    "evaluation=rolling evaluation.origins=3 evaluation.step=2 dataset.lead=2 dataset.target=a",
    "evaluation=rolling evaluation.origins=2 evaluation.history=30 dataset.horizon=2",
]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", ["persistence", "seasonal_naive"])
def test_each_series_is_split_scaled_and_scored_as_it_would_be_alone(model, shape, caplog):
    series, overrides = many_series(LENGTHS, "ab"), f"dataset=file model={model} {shape}"
    together = run(overrides, series)
    alone = [run(overrides, series.member(index)) for index in (0, 1, 3, 4)]
    assert together.tasks[0].too_short == ("s2",)
    assert "left out: 's2'" in caplog.text
    expected = pd.DataFrame([one.totals.metrics() for one in alone])
    pd.testing.assert_frame_equal(pd.DataFrame(together.totals.by_series()).drop(columns="n_test"), expected)
    assert together.totals.metrics() == pytest.approx(expected.mean(skipna=False).dropna().to_dict())
    saved, last = (forecast_frame(one).query("part == 'test'") for one in (together, alone[-1]))
    saved = saved[saved["series"] == "s4"].drop(columns="series")
    pd.testing.assert_frame_equal(*(frame.drop(columns="window").reset_index(drop=True) for frame in (saved, last)))


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_the_training_windows_are_those_of_each_series_alone_with_the_latest_last(shape):
    def windows(series):
        (task,) = make_tasks(series, run_config(f"dataset=file {shape}".split()))
        train = task.layout.windows(task.fit_scaler().apply(task.values), task.train)
        return np.hstack([part.reshape(len(train), -1) for part in (train.inputs, train.targets)])

    series = many_series(LENGTHS, "ab")
    together, alone = windows(series), [windows(series.member(index)) for index in (0, 1, 3, 4)]
    np.testing.assert_allclose(np.sort(together, axis=0), np.sort(np.vstack(alone), axis=0), atol=1e-12)
    np.testing.assert_allclose(together[-4:], [rows[-1] for rows in alone], atol=1e-12)


@pytest.mark.parametrize("model", ["least_squares", "rbf_krr model.calls=1", "mlp trainer.epochs=1", "theta"])
def test_test_rows_change_no_fit_and_a_stored_model_forecasts_the_same(model, tmp_path):
    series, overrides = many_series((60, 70)), f"dataset=file model={model} dataset.lookback=4"
    outcome, values = run(overrides, series), series.values.copy()
    values[outcome.tasks[0].test.rows()[1]] *= 3
    fitted, other = outcome.fits[0], run(overrides, replace(series, values=values)).fits[0]
    np.testing.assert_equal(*((one.model.state(), vars(one.scaler), one.naive) for one in (fitted, other)))
    save_model(fitted, tmp_path)
    pd.testing.assert_frame_equal(forecast_next(load_model(tmp_path), series, 80), forecast_next(fitted, series, 80))


@pytest.mark.parametrize("model", ["least_squares", "theta"])
def test_a_series_that_training_never_saw_is_forecast_on_its_own_scale_beside_the_others(model, caplog):
    series = many_series((80, 80))
    fitted = run(f"dataset=file model={model}", series).fits[0]
    values = np.vstack([1e6 * made_up_series(80).values, series.member(1).values, [[1.0]]])
    time = series.time.append(series.time[:1])
    new = replace(series, values=values, time=time, ids=("new", "s1", "tiny"), bounds=(0, 80, 160, 161))
    known, found = (forecast_next(fitted, one, 80).set_index("unique_id") for one in (series, new))
    pd.testing.assert_series_equal(found.loc["s1"], known.loc["s1"])
    assert found.loc["new", "y"] == pytest.approx(1e6 * (10 + 3 * np.sin(80 / 3)), rel=0.15)
    assert 1e5 < found.loc["new", "y-hi-80"] - found.loc["new", "y"] < 3e6
    assert "never saw 'new'" in caplog.text
    assert "No forecast for 'tiny'" in caplog.text


def test_series_that_are_all_too_short_are_refused_with_the_length_needed():
    with pytest.raises(UserError, match=r"longest of the series has 9 rows.*at least \d+"):
        run("dataset=file model=persistence", many_series((9, 5)))


def test_two_shops_are_run_recorded_and_forecast_from_the_command_line(cli, home, mlflow_runs, tmp_path):
    file = CASES / "panel_same_dates.csv"
    assert "Season: 7 rows" in cli("run", "dataset=file", f"dataset.path={file}", "model=persistence")
    (folder,) = (path.parent for path in home.glob("runs/*/result.json"))
    by_series = pd.read_csv(folder / "series.csv", index_col="series")
    assert by_series["rmse"].tolist() == pytest.approx([0.6181, 60.6571], abs=5e-5)
    result = json.loads((folder / "result.json").read_text())
    assert (result["n_test"], result["metrics"]["rmse"]) == (80, pytest.approx(by_series["rmse"].mean()))

    forecast = ["forecast", mlflow_runs()[0].info.run_id, file, "-o", tmp_path / "next.csv"]
    cli(*forecast, "--level", "95", "80", "--refit", "--plot", tmp_path / "next.png")
    found, last = pd.read_csv(tmp_path / "next.csv"), pd.read_csv(file).groupby("unique_id").last()
    assert list(found) == ["unique_id", "time", "y", "y-lo-80", "y-hi-80", "y-lo-95", "y-hi-95"]
    assert found.set_index("unique_id")["y"].to_dict() == pytest.approx(last["y"].to_dict())
    assert (tmp_path / "next.png").read_bytes().startswith(b"\x89PNG")
    assert "never saw" not in cli(*forecast, "--level", "80", "dataset.series=shop_b")
    assert pd.read_csv(tmp_path / "next.csv")["y"].item() == pytest.approx(last.loc["shop_b", "y"])
    assert "such as .png" in cli(*forecast, "--plot", tmp_path / "next.doc", code=2)


@pytest.mark.parametrize(("name", "count"), [("series_per_row.csv", 80), ("many.tsf", 60)])
def test_a_file_with_a_series_in_each_row_is_fitted_and_forecast(name, count, cli, mlflow_runs, tmp_path):
    cli("run", "dataset=file", f"dataset.path={CASES / name}", "model=least_squares", "dataset.horizon=2")
    cli("forecast", mlflow_runs()[0].info.run_id, CASES / name, "-o", tmp_path / "next.csv")
    assert len(pd.read_csv(tmp_path / "next.csv").dropna()) == 2 * count


def test_the_api_takes_a_long_frame_in_any_order_and_windows_of_a_named_series():
    frame = pd.read_csv(CASES / "panel_other_dates.csv")
    data = qbench.load_dataset(frame, lookback=3)
    model = qbench.fit("least_squares", data)
    forecast = model.forecast(frame.sample(frac=1, random_state=0))
    last_days = pd.to_datetime(frame.groupby("unique_id")["ds"].max())
    assert forecast["time"].tolist() == (last_days + pd.Timedelta(days=1)).tolist()
    window = data.series.values[None, -3:]
    assert model.predict(window, "shop_b").item() == pytest.approx(forecast["y"].iloc[-1])
    with pytest.raises(UserError, match="which one"):
        model.predict(window)
    assert model.score(data) == run("dataset=file model=least_squares dataset.lookback=3", data.series).totals.metrics()


def test_a_model_of_one_picked_series_scales_another_by_its_own_rows(caplog):
    file = str(CASES / "panel_same_dates.csv")
    one, other = (qbench.load_dataset("file", path=file, series=name) for name in ("shop_a", "shop_b"))
    model = qbench.fit("rbf_krr", one, calls=1)
    model.forecast(one)
    assert "never saw" not in caplog.text
    assert other.series.values.min() < model.forecast(other)["y"].item() < other.series.values.max()
    assert "never saw 'shop_b'" in caplog.text
