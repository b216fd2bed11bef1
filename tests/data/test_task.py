"""Splitting a series in time, once or at rolling origins."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from qbench.errors import UserError
from tests.helpers.runs_in_memory import made_up_series, run, with_other_values


def test_a_short_series_is_told_its_rows_and_the_rows_that_would_do():
    overrides = "dataset=file model=persistence dataset.lookback=30 dataset.horizon=4"
    with pytest.raises(UserError, match=r"has 35 rows.*at least (\d+)") as refusal:
        run(overrides, made_up_series(35))
    needed = int(str(refusal.value).split("at least ")[1].split(".")[0])
    assert run(overrides, made_up_series(needed)).totals.count
    with pytest.raises(UserError):
        run(overrides, made_up_series(needed - 1))


def test_rolling_origins_refit_on_the_past_alone():
    series = made_up_series()
    overrides = "dataset=file model=least_squares evaluation=rolling evaluation.origins=4 evaluation.step=5"
    outcome = run(f"{overrides} dataset.lookback=2 dataset.split.validation=0 evaluation.history=30", series)
    y, expected = series.values[:, 0], []
    for origin in (104, 109, 114, 119):
        past = y[origin - 30 : origin]
        peer = LinearRegression().fit(np.column_stack([past[:-2], past[1:-1]]), past[2:])
        expected.append((peer.predict([past[-2:]])[0] - y[origin]) ** 2)
    np.testing.assert_allclose(outcome.totals.window_losses(), expected)
    before, after = (
        run(overrides, s).totals.window_losses() for s in (series, with_other_values(series, range(110, 120)))
    )
    np.testing.assert_array_equal(before[:2], after[:2])
