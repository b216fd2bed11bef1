"""Scoring a fitted model again: at rolling origins, and on a dataset with another split."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qbench
from qbench._fitting.training_record import TrainingRecord
from qbench._model_io.archive import load_model, save_model
from qbench._runs.forecast_csvs import forecast_frame
from qbench._runs.narrow_revisions.of_data import data_revisions
from qbench.errors import UserError
from qbench.hardware.study import study
from tests.helpers.runs_in_memory import made_up_series, many_series, metrics, run

pytestmark = pytest.mark.slow

SERIES = made_up_series(200)
FRAME = pd.DataFrame({"y": SERIES.values[:, 0]})
ROLLING = "dataset=file dataset.lookback=2 evaluation=rolling evaluation.origins=3"


def test_a_rolling_score_is_the_commands_also_after_loading(tmp_path):
    data = qbench.load_dataset("mackey_glass")
    overrides = ["evaluation=rolling", "evaluation.origins=100"]
    model = qbench.fit("least_squares", data, overrides=overrides)
    assert model.score(data)["rmse"] == pytest.approx(0.0890, abs=5e-5)
    assert model.score(data) == metrics(" ".join(["dataset=mackey_glass model=least_squares", *overrides]))
    model.save(tmp_path / "model")
    assert qbench.load_model(tmp_path / "model").score(data) == model.score(data)
    assert "-hi-95" in model.forecast(data, level=95).columns[-1]


def test_a_tuned_rolling_run_is_repeated_from_its_configured_values_or_refused(tmp_path):
    data = qbench.load_dataset(FRAME, lookback=4)
    overrides = [
        "evaluation=rolling",
        "evaluation.origins=2",
        "protocol=fair",
        "protocol.trials=3",
        "model.rounds=5",
        "model.learning_rate=0.001",
    ]
    model = qbench.fit("boosting", data, overrides=overrides)
    assert model.fitted.config.with_values(model.fitted.training.before_tuning) != model.fitted.config
    model.save(tmp_path / "model")
    assert qbench.load_model(tmp_path / "model").score(data) == model.score(data)
    with pytest.raises(UserError, match="An earlier release"):
        qbench.Forecaster(replace(model.fitted, training=TrainingRecord())).score(data)


@pytest.mark.parametrize(
    ("extra", "series"), [("model=qnn trainer.epochs=1", many_series([30, 40])), ("model=qft_krr", made_up_series(30))]
)
def test_the_hardware_study_scores_every_origin(extra, series, tmp_path):
    result = run(f"{ROLLING} {extra} dataset.transform=log_diff", series)
    save_model(result.fits[-1], tmp_path / "model")
    found = study(load_model(tmp_path / "model"), series, [], [1e-9], 500, 1)
    assert found["windows"] == result.totals.n_windows
    assert found["exact"] == pytest.approx(result.totals.metrics()["rmse"])
    assert found["depolarising"][0][1] == pytest.approx(found["exact"], rel=1e-2)


def test_a_history_longer_than_the_first_origins_uses_what_there_is():
    series = made_up_series(30)
    overrides = f"{ROLLING} model=least_squares evaluation.step=2"
    assert metrics(f"{overrides} evaluation.history=1000", series) == metrics(overrides, series)
    result = run(f"{overrides} evaluation.history=26", series)
    assert [len(task.series) - 1 for task in result.tasks] == [25, 26, 26]
    assert list(forecast_frame(result)["row"]) == [25, 27, 29]

    many = many_series([30, 60])
    result = run(f"{overrides} evaluation.history=40", many)
    assert [np.diff(task.series.bounds).tolist() for task in result.tasks] == [[26, 41], [28, 41], [30, 41]]
    # Such a series used to be left out, so only such a run gets a new key.
    assert data_revisions(result.fits[0].config, many)
    assert not data_revisions(result.fits[0].config, many_series([45, 60]))


def test_another_datasets_split_is_used_unless_its_test_part_was_trained_on(tmp_path):
    qbench.fit("least_squares", qbench.load_dataset(FRAME)).save(tmp_path / "model")
    model = qbench.load_model(tmp_path / "model")
    values = FRAME["y"].to_numpy()
    windows = np.lib.stride_tricks.sliding_window_view(values, 8)[-11:-1, :, None]
    expected = np.sqrt(np.square(model.predict(windows).ravel() - values[-10:]).mean())
    for rows in (FRAME, FRAME[100:]):
        assert model.score(qbench.load_dataset(rows, split={"test": 10}))["rmse"] == pytest.approx(expected)

    with pytest.raises(UserError, match="trained or validated on 1 row of"):
        model.score(qbench.load_dataset(FRAME, split={"test": 41}))
    for rows in (FRAME[:150], FRAME[50:120]):
        with pytest.raises(UserError, match="trained or validated on"):
            model.score(qbench.load_dataset(rows))
    unrelated = qbench.load_dataset(pd.Series(made_up_series(seed=1).values[:, 0], name="y"), split={"test": 0.6})
    assert model.score(unrelated)["rmse"] < 1
    # A model from an earlier release cannot recognise its rows, and goes by its own split.
    with pytest.raises(UserError, match="trained or validated on 1 row of"):
        older = qbench.Forecaster(replace(model.fitted, training=TrainingRecord()))
        older.score(qbench.load_dataset(FRAME, split={"test": 41}))


def test_a_split_that_fit_overrode_still_holds_for_its_own_dataset():
    data = qbench.load_dataset(FRAME)
    model = qbench.fit("least_squares", data, overrides=["dataset.split.test=10"])
    assert model.score(data) == metrics("dataset=file model=least_squares dataset.split.test=10", data.series)


def test_a_series_that_repeats_itself_and_each_of_many_are_recognised():
    repeating = qbench.load_dataset(pd.Series(np.arange(300.0) % 7, name="y"))
    assert qbench.fit("least_squares", repeating).score(repeating)["rmse"] < 1e-6
    many = many_series([100, 150])
    frame = pd.DataFrame({"unique_id": np.repeat(many.ids, [100, 150]), "ds": many.time, "y": many.values[:, 0]})
    model = qbench.fit("least_squares", qbench.load_dataset(frame))
    with pytest.raises(UserError, match=r"5 rows of .* 's0'"):
        model.score(qbench.load_dataset(frame, split={"test": 25}))
