"""Gradient-boosted trees."""

import sys

import lightgbm
import numpy as np

from qbench.data.series import Series
from qbench.models._trees import boosting
from tests.helpers.runs_in_memory import metrics


def test_boosting_learns_a_map_that_least_squares_cannot():
    values = [0.3]
    for _ in range(500):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    series = Series(np.array(values)[:, None], ("y",))
    trees, line = (metrics(f"dataset=file model={m} dataset.lookback=1", series) for m in ("boosting", "least_squares"))
    assert trees["rmse"] < line["rmse"] / 5


def test_on_macos_it_keeps_to_one_thread_and_grows_the_same_trees(monkeypatch):
    series = Series(np.random.default_rng(0).normal(size=(2000, 1)).cumsum(axis=0), ("y",))
    train = lightgbm.train
    threads = []

    def watched(settings, *arguments):
        threads.append(settings["num_threads"])
        return train(settings, *arguments)

    monkeypatch.setattr(lightgbm, "train", watched)
    monkeypatch.setattr(boosting, "WORTH_THREADS", 0)
    monkeypatch.setattr(boosting, "allowed_threads", lambda: 2)
    errors = []
    for is_macos in (sys.platform == "darwin", True):
        monkeypatch.setattr(boosting, "THREADS_CRASH", is_macos)
        errors.append(metrics("dataset=file model=boosting dataset.lookback=8 model.rounds=5", series)["rmse"])
    assert threads == [1 if sys.platform == "darwin" else 2, 1]
    assert errors[0] == errors[1]
