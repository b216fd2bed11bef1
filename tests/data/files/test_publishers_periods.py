"""Periods as statistical offices and power markets number them."""

import numpy as np
import pandas as pd
import pytest

from qbench.errors import UserError

MONTHS = pd.date_range("2015", periods=36, freq="MS")
QUARTERS = pd.date_range("2015", periods=12, freq="QS")


def contents(series):
    return list(series.time), series.values[:, 0].tolist()


def counting(times):
    return list(times), [row + 0.5 for row in range(len(times))]


@pytest.mark.parametrize(
    ("header", "times", "spelling", "total"),
    [
        ("year,period", MONTHS, "{0:%Y,M%m}", ",M13"),
        ("year,month", MONTHS, "{0:%Y,%b}", ",Annual"),
        ("year,month", MONTHS, "{0:%Y,%m}", ",Total"),
        ("year,period", QUARTERS, "{0.year},Q0{0.quarter}", ",Q05"),
        ("date", MONTHS, "{0:%YM%m}", "M13"),
        ("date", QUARTERS, "{0.year} Q{0.quarter}", ""),
    ],
)
def test_rows_that_sum_up_a_year_are_dropped(saved, header, times, spelling, total):
    lines = [f"{header},v"]
    for row, time in enumerate(times):
        lines.append(f"{spelling.format(time)},{row + 0.5}")
        if time.month == times[-1].month:
            lines.append(f"{time.year}{total},7.25")
    series = saved(lines)
    assert contents(series) == counting(times)
    assert "no time" in str(series.notes)


@pytest.mark.parametrize("options", [{}, {"target": "cpi"}, {"time_format": "%Y %b"}])
def test_stacked_years_quarters_and_months_are_read_as_months(saved, options):
    longer = ["2015", "2016", "2017", *(f"{time.year} Q{time.quarter}" for time in QUARTERS)]
    months = [f"{time:%Y %b},{row + 0.5}".upper() for row, time in enumerate(MONTHS)]
    series = saved(["date,cpi", *(f"{period},7.25" for period in longer), *months], **options)
    assert contents(series) == counting(MONTHS)


@pytest.mark.parametrize("spelling", ["{0}-{1:02}", "{0}/20{1:02}"])
def test_fiscal_years_are_not_months(saved, spelling):
    lines = [f"{spelling.format(2000 + row, row + 1)},{row + 0.5}" for row in range(12)]
    assert contents(saved(["year,v", *lines])) == counting(pd.date_range("2000", periods=12, freq="YS"))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("header", "spelling"), [("date", "%Y-%m-%d"), ("year,month,day", "%Y,%m,%d")])
@pytest.mark.parametrize(("zone", "start"), [("America/Chicago", "2021-11-05"), ("Europe/Madrid", "2022-03-25")])
def test_hours_may_be_numbered_through_days_of_23_and_25(saved, zone, start, header, spelling, first):
    starts = pd.date_range(start, periods=100, freq="h", tz=zone)
    hours = pd.Series(0, starts).groupby(starts.date).cumcount() + first
    rows = [f"{time:{spelling}},{hour},{row + 0.5}" for row, (time, hour) in enumerate(hours.items())]
    lines = [f"{header},hour,v", *rows]
    assert contents(saved(lines, timezone=zone)) == counting(starts + pd.Timedelta(hours=first))
    if hours.max() == 25:
        with pytest.raises(UserError, match=r"dataset\.timezone="):
            saved(lines)


def test_an_hour_25_in_the_night_is_not_moved_to_the_end_of_the_day(saved):
    lines = ["date,hour,v", *(f"2021-11-07,{hour},{hour}.5" for hour in (1, 2, 25, *range(3, 25)))]
    with pytest.raises(UserError, match=r"dataset\.time=none"):
        saved(lines, timezone="America/Chicago")


def test_unix_time_may_be_called_ts(saved):
    hours = pd.date_range("2024-03-30", periods=20, freq="h")
    frame = pd.DataFrame({"ts": hours.as_unit("ms").asi8, "v": np.arange(20) + 0.5})
    assert contents(saved(frame[::-1], target="v")) == counting(hours)


def test_a_stray_cell_below_the_table_is_quoted(saved):
    series = saved(["date,v", *(f"{month:%Y-%m-%d},1.5" for month in MONTHS), ",", ",checked"])
    assert "from row 39: 'checked'" in str(series.notes)
