"""Finding a series' season from its time step."""

import numpy as np
import pandas as pd
import pytest

from qbench.data.season import find_season
from qbench.data.series import Series


@pytest.mark.parametrize(
    ("step", "season"),
    {"YS": 1, "QE": 4, "MS": 12, "W": 52, "D": 7, "B": 5, "h": 24, "10min": 144, "7h": 1, "3D": 1, "s": 3600}.items(),
)
def test_the_season_comes_from_the_time_step_unless_it_is_given(step, season):
    series = Series(np.zeros((60, 1)), ("y",), pd.date_range("1990-01-01", periods=60, freq=step))
    assert (find_season(series).rows, find_season(series, 9).rows) == (season, 9)


def test_hours_without_their_nights_have_no_season():
    time = pd.date_range("2020-01-01", periods=240, freq="h")
    assert find_season(Series(np.zeros((120, 1)), ("y",), time[time.hour < 12])).rows == 1
