"""`dataset.bounds`: forecasts and intervals are those of the same model without it, clipped."""

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench._runs.forecast_csvs import forecast_frame
from qbench._runs.key import effective_config
from qbench.config import run_config
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.serving import PyFuncModel
from tests.helpers.case_files import case_path, load_case
from tests.helpers.output_dirs import result_in
from tests.helpers.runs_in_memory import run

STEPS = np.arange(150)
# A share that often rests on both of its limits.
SHARE = np.clip(0.5 + np.sin(STEPS / 3) + np.random.default_rng(0).normal(0, 0.1, 150), 0, 1)


def test_a_counts_interval_stops_at_zero_as_a_note_suggests(caplog):
    data = load_case("fading_counts")
    model = qbench.fit("least_squares", data)
    free = model.forecast(data, level=95)
    assert free["count-lo-95"].iloc[0] == pytest.approx(-1.53, abs=0.005)
    assert "'dataset.bounds=[0,null]'" in caplog.text
    caplog.clear()
    bounded = load_case("fading_counts", bounds=[0, None])
    pd.testing.assert_frame_equal(model.forecast(bounded, level=95), free.clip(lower=0))
    pd.testing.assert_frame_equal(qbench.fit("least_squares", bounded).forecast(data, level=95), free.clip(lower=0))
    assert not caplog.text


def test_the_note_needs_a_negative_forecast_of_a_series_that_never_is(caplog):
    run("dataset=file model=persistence", Series(SHARE[:, None], ("y",)))
    run("dataset=file model=least_squares", Series(SHARE[:, None] - 0.01, ("y",)))
    assert "bounds" not in caplog.text
    run("dataset=file model=least_squares", Series(SHARE[:, None], ("y",)))
    assert "A test forecast is below zero" in caplog.text


@pytest.mark.parametrize(
    "overrides",
    ["", "dataset.transform=diff", "dataset.units=scaled", "evaluation=rolling evaluation.origins=20", "protocol=fair"],
)
def test_scores_are_of_the_clipped_forecasts(overrides):
    series = Series(SHARE[:, None], ("y",))
    overrides += " dataset=file model=least_squares dataset.horizon=2"
    free = forecast_frame(run(overrides, series))
    result = run(f"{overrides} dataset.bounds=[0,1]", series)
    clipped = free["forecast y"].clip(0, 1)
    assert free["forecast y"].min() < 0 < 1 < free["forecast y"].max()
    np.testing.assert_allclose(forecast_frame(result)["forecast y"], clipped)
    assert result.totals.metrics()["mae"] == pytest.approx((clipped - free["actual y"]).abs().mean())


def test_a_saved_and_a_served_model_keep_their_bounds(tmp_path):
    frame = pd.DataFrame({"y": SHARE})
    free = qbench.fit("least_squares", qbench.load_dataset(frame, horizon=12))
    qbench.fit("least_squares", qbench.load_dataset(frame, horizon=12, bounds=(0, 1))).save(tmp_path / "model")
    served = PyFuncModel(qbench.load_model(tmp_path / "model"))
    windows = np.lib.stride_tricks.sliding_window_view(SHARE, 8)[:, :, None]
    np.testing.assert_allclose(served.predict(windows), free.predict(windows).clip(0, 1))
    expected = free.forecast(frame, refit=True)
    assert not expected["y"].between(0, 1).all()
    found = served.predict(frame, {"level": [80], "refit": True})
    np.testing.assert_allclose(found["y"], expected["y"].clip(0, 1))
    pd.testing.assert_frame_equal(found, found.clip(0, 1))
    for beyond in (windows + 0.5, frame + 0.5):
        with pytest.raises(UserError, match="rules out 'y'"):
            served.predict(beyond)


@pytest.mark.parametrize(
    "bounds", ["0", "[0]", "[0,1,2]", "[a,1]", "[true,2]", "[1,1]", "[2,1]", "[nan,1]", "[inf,null]", "{y:[0,1]}"]
)
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(UserError, match=r"dataset.bounds must be \[low,high\]"):
        run(f"model=persistence dataset.bounds={bounds}")


def test_data_beyond_the_bounds_is_refused_with_its_place_unless_by_rounding():
    with pytest.raises(UserError, match=r"\[0,10\] rules out 'count', which is 12 at 2023-02-07"):
        qbench.fit("persistence", load_case("fading_counts", bounds=[0, 10]))
    run("dataset=file model=persistence dataset.bounds=[0,1]", Series(SHARE[:, None] * (1 + 2e-16), ("y",)))


def test_only_bounds_that_limit_something_change_a_key():
    def effective(*overrides):
        return effective_config(run_config(overrides))

    assert effective() == effective("dataset.bounds=[null,null]") == effective("dataset.bounds=[-inf,inf]")
    assert "bounds" not in effective()["dataset"]
    assert effective() != effective("dataset.bounds=[0,null]")


@pytest.mark.slow
def test_the_forecast_command_takes_the_bounds_that_it_suggests(cli, tmp_path):
    file = case_path("fading_counts")
    cli("run", "dataset=file", f"dataset.path={file}", "model=least_squares", f"output_dir={tmp_path}/out")
    command = ["forecast", result_in(tmp_path / "out")["mlflow_run_id"], file, "--level", "95"]
    assert ",-1.53" in cli(*command)
    assert ",0.0," in cli(*command, "dataset.bounds=[0,null]")
