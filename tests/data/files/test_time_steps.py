"""Inferring the time step, and the timestamps that follow a series."""

import pandas as pd
import pytest

from qbench.data.files._detect.time_steps import infer_step, next_timestamps
from qbench.errors import UserError

STEPS = {
    "100ms": "100 milliseconds",
    "10min": "10 minutes",
    "h": "1 hour",
    "D": "1 day",
    "B": "1 business day",
    "W-FRI": "1 week",
    "28D": "4 weeks",
    "MS": "1 month",
    "ME": "1 month",
    "BMS": "1 month",
    "BME": "1 month",
    "QS": "1 quarter",
    "QE": "1 quarter",
    "YS": "1 year",
    "YE-JUN": "1 year",
}


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("frequency", STEPS)
def test_the_calendar_continues_even_with_stamps_absent(frequency, zone):
    full = pd.date_range("2021-02-01", periods=70, freq=frequency, tz=zone)
    known = full[:40].delete([3, 17, 38])
    assert next_timestamps(known, 30).equals(full[40:])
    assert str(infer_step(known.tz_localize(None))) == STEPS[frequency]


@pytest.mark.parametrize(
    ("known", "following"),
    [
        (["2024-01-05", "2024-01-08", "2024-01-10", "2024-01-11", "2024-01-12"], ["2024-01-15", "2024-01-16"]),
        (["2023-12-31", "2024-01-31"], ["2024-02-29", "2024-03-31"]),
        (["2023-12-30", "2024-01-30"], ["2024-02-29", "2024-03-30"]),
        (["2024-01-15 12:00", "2024-02-15 12:00"], ["2024-03-15 12:00", "2024-04-15 12:00"]),
    ],
)
def test_a_few_stamps_are_enough(known, following):
    assert next_timestamps(pd.DatetimeIndex(known), 2).equals(pd.DatetimeIndex(following))


def test_a_week_from_sunday_to_thursday_is_kept():
    full = pd.bdate_range("2024-01-07", periods=40, freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert next_timestamps(full[:30], 10).equals(full[30:])


def test_one_stamp_has_no_step():
    with pytest.raises(UserError, match="1 timestamp"):
        next_timestamps(pd.DatetimeIndex(["2024-01-01"]), 1)
