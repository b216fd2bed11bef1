"""A user's file, for the tests of the commands."""

import pandas as pd
import pytest

from tests.helpers.runs_in_memory import made_up_series


@pytest.fixture
def prices(tmp_path):
    series = made_up_series(150, ["Close (€)", "Volume"])
    frame = pd.DataFrame(series.values, pd.bdate_range("2021-01-04", periods=150, name="Date"), list(series.channels))
    frame.to_csv(tmp_path / "my prices.csv")
    return tmp_path / "my prices.csv"
