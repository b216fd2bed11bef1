"""Windows hold the stated lags, as views of their series."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbench.data.windows import Layout, Shape


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(0, 3))
def test_windows_hold_the_stated_lags_and_end_inside_their_rows(lookback, horizon, spacing, delay):
    values = np.arange(60.0)[:, None] + [0, 1000]
    windows = Layout(Shape(lookback, horizon, ("a", "b"), (1,)), spacing, (delay, 0)).windows(values, range(20, 40))
    first_targets = np.arange(20, 40 - spacing * (horizon - 1))[:, None]
    lags = first_targets - spacing * np.arange(lookback, 0, -1)
    np.testing.assert_array_equal(windows.inputs, np.stack([lags - delay, lags + 1000], axis=2))
    np.testing.assert_array_equal(windows.targets[:, :, 0], first_targets + spacing * np.arange(horizon) + 1000)


def test_windows_are_views_of_the_series():
    values = np.zeros((500, 2))
    windows = Layout(Shape(48, 24, ("a", "b"), (0, 1)), 1, (0, 0)).windows(values, range(48, 500))
    assert np.shares_memory(windows.inputs, values)
    assert np.shares_memory(windows.targets, values)
