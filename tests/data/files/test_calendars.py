"""Plain numbers, periods and timestamps are sorted, checked for gaps and continued alike, in local time."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import qbench
from qbench._runs.narrow_revisions.of_data import data_revisions
from qbench.config import run_config
from qbench.data.files._detect.time_steps import next_timestamps
from qbench.data.files.load import load_file
from qbench.data.frames import series_from_frame
from qbench.data.season import find_season
from qbench.data.series import Series
from qbench.errors import UserError
from tests.helpers.folders import CASES


def case(name, **options):
    return qbench.load_dataset("file", path=str(CASES / name), **options)


def forecast(data):
    return qbench.fit("persistence", data).forecast(data)


def walk(rows, seed=0):
    return (50 + np.random.default_rng(seed).normal(size=rows).cumsum()).round(2)


def days_of_month(days, months=40):
    starts = pd.date_range("2019-01-01", periods=months, freq="MS")
    return pd.DatetimeIndex([start + pd.DateOffset(day=day) for start in starts for day in days])


@pytest.mark.parametrize(
    ("name", "options", "rows", "season", "following"),
    [
        ("unix_s_zone.csv", {"timezone": "America/Denver"}, 100, 24, ["2024-06-07 10:00Z"]),
        (
            "daily_autumn.csv",
            {"timezone": "Europe/Lisbon"},
            90,
            7,
            ["2023-10-28 08:00Z", "2023-10-29 09:00Z", "2023-10-30 09:00Z"],
        ),
        ("twice_a_month.csv", {}, 96, 24, ["2023-01-01", "2023-01-15", "2023-02-01"]),
        ("second_tuesday.csv", {}, 72, 12, ["2022-03-08", "2022-04-12", "2022-05-10"]),
        ("periods.parquet", {"target": "y"}, 96, 12, ["2023-01-01"]),
        ("spans.csv", {}, 96, 24, ["2023-01-20"]),
        ("spans.csv", {"time_format": "%d.%m.%Y %H:%M"}, 96, 24, ["2023-01-20"]),
        ("spans.csv", {"time_format": "%d.%m.%Y %H:%M - %d.%m.%Y %H:%M"}, 96, 24, ["2023-01-20"]),
        ("year_doy.csv", {"target": "dew"}, 100, 7, ["2023-02-09"]),
        ("clock_with_dots.csv", {"target": "ozone"}, 100, 24, ["2023-03-18 09:00"]),
        ("hour_ending.csv", {"target": "mw", "timezone": "America/Chicago"}, 120, 24, ["2021-03-16 07:00Z"]),
    ],
)
def test_a_case_is_dated_and_continued(name, options, rows, season, following):
    data = case(name, horizon=len(following), **options)
    assert (len(data.series), find_season(data.series).rows, data.series.facts["gaps"]) == (rows, season, 0)
    assert list(forecast(data).index) == list(map(pd.Timestamp, following))


def test_the_periods_of_a_parquet_file_give_the_seasonal_forecast():
    data = case("periods.parquet", target="y")
    assert qbench.fit("seasonal_naive", data).score(data)["mae"] == pytest.approx(1.06, abs=0.005)


@pytest.mark.parametrize("frequency", ["Q", "Y", "W", "D", "h"])
def test_periods_of_any_length_are_dated_by_their_starts(tmp_path, saved, frequency):
    periods = pd.period_range("2001-01-01", periods=30, freq=frequency, name="period")
    frame = pd.DataFrame({"y": walk(30)}, periods)[::-1]
    frame.to_parquet(tmp_path / "data.parquet")
    in_memory = map(series_from_frame, (frame, pa.table(frame)))
    for series in (load_file(tmp_path / "data.parquet"), saved(frame.reset_index()), *in_memory):
        assert (list(series.time), series.values[:, 0].tolist()) == (list(periods.start_time), walk(30).tolist())


def test_steps_in_text_order_are_sorted_and_continued():
    assert forecast(case("steps_text_order.csv", target="y"))["y"].to_dict() == {121: pytest.approx(60.7)}


@pytest.mark.parametrize("name", ["ds", "time", "t", "step", "week", "time_idx"])
@pytest.mark.parametrize("step", [1, 5, 0.25])
def test_shuffled_steps_are_sorted_filled_and_continued(saved, name, step):
    frame = pd.DataFrame({name: np.arange(3, 303) * step, "y": walk(300)})
    series = saved(frame.drop([40, 41]).sample(frac=1, random_state=0), target="y", gaps="ffill")
    assert series.values[:, 0].tolist() == frame["y"].drop([40, 41]).reindex(frame.index).ffill().tolist()
    assert (list(series.step_numbers), np.flatnonzero(series.filled).tolist()) == (list(frame[name]), [40, 41])
    assert list(next_timestamps(series.step_numbers, 2)) == [303 * step, 304 * step]


@pytest.mark.parametrize("seed", range(5))
def test_measured_times_do_not_sort_the_rows(saved, seed):
    random = np.random.default_rng(seed)
    for laps in (
        random.integers(55, 70, 200),
        random.integers(55_000, 70_000, 200),
        random.normal(60, 3, 200).round(1),
    ):
        series = saved(pd.DataFrame({"time": laps, "y": walk(200)}), target="y")
        assert series.values[:, 0].tolist() == walk(200).tolist()


@pytest.mark.parametrize("name", ["hour", "week", "month"])
def test_a_count_that_comes_round_is_not_the_time(saved, name):
    series = saved(pd.DataFrame({name: (np.arange(120) + 5) % 12, "y": walk(120)}), target="y")
    assert (series.local_times, series.values[:, 0].tolist()) == (None, walk(120).tolist())


@pytest.mark.parametrize(("spelling", "frequency"), [("%Y%j", "D"), ("%G%V", "W-MON"), ("%Y.%m", "MS")])
def test_a_number_that_starts_again_each_year_has_no_gap_there(saved, spelling, frequency):
    dates = pd.date_range("2022-11-01", periods=80, freq=frequency)
    assert list(saved(pd.DataFrame({"period": dates.strftime(spelling), "y": 1}), gaps="ffill").time) == list(dates)


def test_absent_steps_are_refused_on_request():
    with pytest.raises(UserError, match="1 gap of 30 steps"):
        case("steps_gap.csv", gaps="error")


def test_each_of_many_series_continues_its_own_calendar():
    calendars = {
        "fifth and twentieth": days_of_month([5, 20]),
        "first and fifteenth": days_of_month([1, 15]),
        "fortnights": pd.date_range("2019-01-04", periods=60, freq="14D"),
        "second Tuesdays": pd.date_range("2019", periods=60, freq="WOM-2TUE"),
        "second Wednesdays": pd.date_range("2019", periods=60, freq="WOM-2WED"),
    }
    numbers = {"by one": pd.RangeIndex(60), "by ten": pd.RangeIndex(10, 610, 10)}
    for times in (calendars, numbers):
        parts = [
            pd.DataFrame({"unique_id": name, "ds": own[:-2], "y": walk(len(own) - 2)}) for name, own in times.items()
        ]
        data = qbench.load_dataset(pd.concat(part.drop(20) for part in parts), gaps="ffill", horizon=2)
        assert list(data.series.local_times) == list(pd.concat(parts)["ds"])
        assert list(forecast(data)["time"]) == [time for own in times.values() for time in own[-2:]]


def test_future_rows_must_follow_numbered_steps():
    frame = pd.DataFrame({"ds": range(1, 62), "y": [*walk(60), np.nan], "offer": np.arange(61) % 2})
    model = qbench.fit("least_squares", qbench.load_dataset(frame, target="y", known="offer", lookback=2))
    assert list(model.forecast(frame).index) == [61]
    with pytest.raises(UserError, match="have 63 where the next time step is 61"):
        model.forecast(frame.replace({"ds": {61: 63}}))


@pytest.mark.parametrize(
    ("full", "season"),
    [
        (pd.date_range("2019", periods=80, freq="SME"), 24),
        (pd.date_range("2019", periods=80, freq="SMS-16"), 24),
        (days_of_month([10, 25]), 24),
        (days_of_month([15, 30]), 24),
        (days_of_month([1, 11, 21]), 36),
        (pd.date_range("2019-01-01 08:30", periods=80, freq="WOM-1FRI"), 12),
        (pd.date_range("2019", periods=80, freq="WOM-4THU"), 12),
        (pd.date_range("2019", periods=80, freq="LWOM-MON"), 12),
        (pd.date_range("2001-03-01", periods=80, freq="3WOM-3FRI"), 4),
        (
            pd.date_range("2019", periods=40, freq="WOM-1MON").union(
                pd.date_range("2019", periods=40, freq="WOM-3MON")
            ),
            24,
        ),
        (pd.date_range("2019", periods=80, freq="14D"), 26),
    ],
)
def test_days_within_the_month_are_filled_and_continued(saved, full, season):
    series = saved(pd.DataFrame({"date": full[:-9].delete([7, 30]), "y": 1}), gaps="ffill")
    assert (list(series.time), find_season(series).rows) == (list(full[:-9]), season)
    assert list(next_timestamps(series.time, 9)) == list(full[-9:])


def test_paydays_that_avoid_weekends_keep_their_season(saved):
    paid = [pd.offsets.BDay().rollback(day) for day in pd.date_range("2019", periods=96, freq="SME")]
    series = saved(pd.DataFrame({"date": paid, "y": 1}), gaps="error")
    assert (find_season(series).rows, next_timestamps(series.time, 1)[0]) == (24, pd.Timestamp("2023-01-15"))


@pytest.mark.parametrize("form", ["local", "offsets", "unix", "parquet"])
@pytest.mark.parametrize(
    ("start", "frequency", "rows"),
    [
        ("2023-06-01 08:00", "B", 84),
        ("2020-01-01 00:30", "MS", 45),
        ("2023-03-01", "6h", 848),
        ("2023-01-01 09:00", "W", 37),
    ],
)
def test_a_calendar_is_kept_in_local_time(tmp_path, saved, form, start, frequency, rows):
    wall = pd.date_range(start, periods=rows + 12, freq=frequency)
    full = wall.tz_localize("Australia/Sydney")
    times = {"local": wall, "unix": full.as_unit("s").asi8}.get(form, full)
    frame = pd.DataFrame({"timestamp": times, "y": walk(len(full))})[:rows].drop([3, 9])
    if form == "parquet":
        frame.to_parquet(tmp_path / "data.parquet", index=False)
        series = load_file(tmp_path / "data.parquet", gaps="ffill")
    else:
        series = saved(frame, timezone="Australia/Sydney", gaps="ffill")
    assert (str(series.time.tz), list(series.time)) == ("UTC", list(full[:rows]))
    assert list(next_timestamps(series.local_times, 12)) == list(full[rows:])


@pytest.mark.parametrize("start", ["2021-03-13", "2021-11-06"])
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_intervals_may_be_labelled_by_their_ends(saved, start, step):
    starts = pd.date_range(start, periods=200, freq=step, tz="America/Chicago")
    frame = pd.DataFrame({"time": starts.tz_localize(None) + pd.Timedelta(step), "y": walk(200)})
    series = saved(frame, timezone="America/Chicago")
    assert (list(series.time), series.values[:, 0].tolist()) == (list(starts + pd.Timedelta(step)), walk(200).tolist())


def test_a_clock_that_ignores_daylight_saving_is_told_to_drop_the_zone(saved):
    frame = pd.DataFrame({"time": pd.date_range("2021-03-13", periods=60, freq="h"), "y": walk(60)})
    with pytest.raises(UserError, match=r"leave out dataset\.timezone"):
        saved(frame, timezone="America/Chicago")
    frame.loc[26, "y"] = np.nan  # the hour that the clocks skip
    assert len(saved(frame, timezone="America/Chicago", gaps="error")) == 59


HALF_HOURS = pd.date_range("2022-12-30 05:00", periods=150, freq="30min")


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "{0:%Y-%m-%d %H:%M} - {1:%H:%M}"),
        ("time", "{0:%Y-%m-%d %H:%M}-{1:%H:%M}"),
        ("time", "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}"),
        ("MTU", "{0:%d/%m/%Y %H:%M} \u2013 {1:%d/%m/%Y %H:%M} (CET)"),
        ("date;hours", "{0:%Y-%m-%d};{0:%H:%M}-{1:%H:%M}"),
        ("time", "{0:%d.%m.%Y %H.%M}"),
        ("time", "{0:%Y-%m-%d %H.%M.%S}"),
        ("Ora;Giorno", "{0:%H.%M.%S};{0:%d/%m/%Y}"),
        ("date;time", "{0:%Y-%m-%d};{0:%H.%M}"),
        ("date;heure", "{0:%Y-%m-%d};{0:%Hh%M}"),
        ("date;time", "{0:%Y-%m-%d};{0:%H%M}"),
        ("Data;Hora UTC", "{0:%Y/%m/%d};{0:%H%M} UTC"),
        ("date;time;half", "{0:%Y-%m-%d};{0:%I:%M};{0:%p}"),
        ("year;doy;hour;minute", "{0:%Y;%j;%H;%M}"),
        ("Year;Julian Day;hhmm", "{0:%Y;%j;%H%M}"),
        ("year;month;day;time", "{0:%Y;%m;%d;%H:%M}"),
    ],
)
def test_the_time_of_day_is_read_in_any_spelling(saved, header, spelling):
    cells = [spelling.format(start, start + HALF_HOURS.freq) for start in HALF_HOURS]
    series = saved([f"{header};y", *(f"{cell};{row}" for row, cell in enumerate(cells))], target="y")
    assert (list(series.time), series.values[:, 0].tolist()) == (list(HALF_HOURS), list(range(150)))


def test_a_time_of_observation_does_not_date_a_day(saved):
    days = pd.date_range("2020-01-01", periods=40)
    lines = [f"{day:%Y,%m,%d},07:{day.day:02},1" for day in days]
    assert list(saved(["year,month,day,time,y", *lines], target="y").time) == list(days)


def test_a_format_that_repeats_a_part_is_refused(saved):
    with pytest.raises(UserError, match="not a strptime format"):
        saved(["date,y", "2020-01-01,1"], time_format="%Y-%m-%m")


def test_merging_is_not_advised_for_a_time_that_was_misread(saved):
    coarse = pd.DataFrame({"date": HALF_HOURS.date, "elapsed": np.arange(150) / 7, "y": walk(150)})
    autumn = pd.date_range("2023-10-28", periods=60, freq="h", tz="Europe/Berlin").tz_localize(None)
    for frame, advice in ((coarse, "dataset.time="), (pd.DataFrame({"time": autumn, "y": walk(60)}), "timezone=")):
        with pytest.raises(UserError, match=advice) as caught:
            saved(frame, target="y")
        assert "mean" not in str(caught.value)


def test_a_typical_year_is_not_sorted(saved):
    with pytest.raises(UserError, match=r"dataset\.time=none"):
        case("typical_year.csv", target="heat")
    assert case("typical_year.csv", target="heat", time="none").series.values[-1, 0] == 1.2
    hours = pd.date_range("2001-01-01", "2001-04-30 23:00", freq="h")
    parts = {"year": np.array([1998, 2005, 1991, 1999])[hours.month - 1], "month": hours.month, "day": hours.day}
    with pytest.raises(UserError, match=r"dataset\.time=none"):
        saved(pd.DataFrame(parts | {"hour": hours.hour + 1, "y": 1}), target="y")


def test_years_that_were_pasted_out_of_order_are_sorted(saved):
    frame = pd.DataFrame({"date": pd.date_range("2019", "2022-12-31"), "y": walk(1461)})
    pasted = pd.concat(frame[frame["date"].dt.year == year] for year in (2021, 2019, 2022, 2020))
    assert saved(pasted).checksum() == saved(frame).checksum()


def test_a_mistyped_year_is_named_and_not_filled(saved):
    with pytest.raises(UserError, match=r"2020-01-01 00:04:59, and row 302 has 2040-01-01"):
        case("typo_year.csv", gaps="ffill")
    frame = pd.DataFrame({"date": pd.date_range("2020", periods=300), "y": walk(300)})
    frame.loc[0, "date"] = pd.Timestamp("2002-01-01")
    with pytest.raises(UserError, match="Row 2 has the time 2002-01-01"):
        saved(frame, gaps="ffill")
    assert "Row 2 has the time 2002-01-01" in saved(frame).facts["warnings"][0]
    assert "warnings" not in saved(frame[1:].drop(range(20, 280)), gaps="ffill").facts


def test_a_model_warns_of_another_step(tmp_path, caplog):
    frame = pd.read_csv(CASES / "daily_then_monthly.csv")
    qbench.fit("least_squares", qbench.load_dataset(frame, lookback=3)).save(tmp_path)
    model = qbench.load_model(tmp_path)
    for step, rows, words in [("MS", 150, "1 month"), ("h", 4, "1 hour"), ("B", 150, "1 business day"), ("D", 4, "")]:
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            model.forecast(frame.assign(date=pd.date_range("2021", periods=150, freq=step))[:rows])
        assert (f"a step of 1 day, and these have a step of {words}" in caplog.text) == bool(words)
    assert not caplog.text
    model.score(qbench.load_dataset(frame.assign(date=pd.date_range("2021", periods=150, freq="MS"))))
    assert "these have a step of 1 month" in caplog.text


def test_a_few_business_days_are_not_another_step(caplog):
    frame = pd.DataFrame({"date": pd.bdate_range("2021-01-04", periods=100), "y": walk(100)})
    qbench.fit("persistence", qbench.load_dataset(frame, lookback=2)).forecast(frame[:4])
    assert "a step of" not in caplog.text


def test_a_run_is_keyed_by_its_times_and_its_season(saved):
    def identity(series):
        return series.checksum(), data_revisions(run_config(["dataset=file"], ()), series)

    values = walk(96)[:, None]
    days = pd.date_range("2020", periods=96)
    counted = saved(pd.DataFrame({"ds": range(96), "y": values[:, 0]}))
    assert identity(counted) == identity(Series(values, ("y",))) == (counted.checksum(), {})
    assert identity(Series(values, ("y",), days))[1] == {}
    assert saved(pd.DataFrame({"ds": range(0, 192, 2), "y": values[:, 0]})).checksum() != counted.checksum()
    assert identity(Series(values, ("y",), days, {"season": 5}))[1] == {"season": 5}
    assert identity(load_file(CASES / "twice_a_month.csv"))[1] == {"season": 24}
    assert identity(load_file(CASES / "second_tuesday.csv"))[1] == {"season": 12}
