"""Gradient-boosted trees."""

import numpy as np

from qbench.data.series import Series
from tests.helpers.runs_in_memory import metrics


def test_boosting_learns_a_map_that_least_squares_cannot():
    values = [0.3]
    for _ in range(500):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    series = Series(np.array(values)[:, None], ("y",))
    trees, line = (metrics(f"dataset=file model={m} dataset.lookback=1", series) for m in ("boosting", "least_squares"))
    assert trees["rmse"] < line["rmse"] / 5
