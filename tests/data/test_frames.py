"""A frame gives what its file gives."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import qbench
from qbench.data.files.load import load_file
from qbench.data.frames import series_from_frame
from qbench.errors import UserError
from tests.helpers.folders import CASES

DAYS = pd.date_range("2024-01-01", periods=4)


def dated(frame):
    return frame.assign(Date=pd.to_datetime(frame["Date"]))


FORMS = {
    "text dates": lambda frame: frame,
    "text index": lambda frame: frame.set_index("Date"),
    "unnamed text index": lambda frame: frame.set_index("Date").rename_axis(None),
    "day first": lambda frame: frame.assign(Date=dated(frame)["Date"].dt.strftime("%d/%m/%Y")),
    "timestamps": dated,
    "date objects": lambda frame: frame.assign(Date=dated(frame)["Date"].dt.date),
    "dated index": lambda frame: dated(frame).set_index("Date").rename_axis(None),
    "index and column": lambda frame: dated(frame).set_index("Date", drop=False),
    "periods": lambda frame: dated(frame).set_index("Date").to_period("D"),
    "bare series": lambda frame: dated(frame).set_index("Date")["sales"],
    "all text": lambda frame: frame.astype(str),
    "objects": lambda frame: dated(frame).astype(object),
    "categories": lambda frame: frame.astype("category"),
    "arrow": lambda frame: dated(frame).convert_dtypes(dtype_backend="pyarrow"),
    "shuffled with repeats": lambda frame: pd.concat([frame, frame[:5]]).sample(frac=1, random_state=0),
    "a missing value": lambda frame: pd.concat([frame, pd.DataFrame({"Date": ["2023-07-20"], "sales": [None]})]),
    "weekdays as the index": lambda frame: frame.set_index(dated(frame)["Date"].dt.day_name().rename("label")),
    "a remark": lambda frame: frame.assign(remark="fine", tags=[["a"]] * len(frame)),
    "ISO JSON": lambda frame: pd.DataFrame(json.loads(dated(frame).to_json(orient="records", date_format="iso"))),
    "epoch JSON": lambda frame: frame.assign(Date=dated(frame)["Date"].dt.as_unit("ms").astype("int64")),
    "epoch index": lambda frame: frame[["sales"]].set_axis(pd.DatetimeIndex(frame["Date"]).as_unit("ms").asi8),
    "epoch keys": lambda frame: pd.DataFrame(
        {"sales": dict(zip(map(str, pd.DatetimeIndex(frame["Date"]).as_unit("ms").asi8), frame["sales"], strict=True))}
    ),
}


@pytest.mark.parametrize("wanted", [None, ["sales"]])
@pytest.mark.parametrize("form", FORMS)
def test_a_newest_first_frame_is_sorted_as_its_file_is(form, wanted):
    frame = FORMS[form](pd.read_csv(CASES / "newest_first.csv"))
    assert series_from_frame(frame, wanted).checksum() == load_file(CASES / "newest_first.csv").checksum()


@pytest.mark.parametrize("name", ["accounting", "panel_other_dates", "series_per_row", "year_quarter"])
def test_a_case_reads_alike_as_a_frame(name):
    path = CASES / f"{name}.csv"
    for index in (None, 0, [0, 1] if name in ("panel_other_dates", "year_quarter") else 0):
        assert series_from_frame(pd.read_csv(path, index_col=index)).checksum() == load_file(path).checksum()


def test_the_levels_of_an_index_name_the_series(tmp_path):
    parts = {name: pd.DataFrame({"v": np.arange(4.0) + level}, DAYS)[::-1] for name, level in (("a", 0), ("b", 10))}
    stacked = pd.concat(parts)
    wide = stacked["v"].unstack()
    for frame in (stacked, stacked.swaplevel(), stacked.rename_axis(["shop", "date"]), wide):
        series = series_from_frame(frame, ["v"])
        assert (series.ids, series.channels, list(series.time)) == (("a", "b"), ("v",), [*DAYS, *DAYS])
        assert series.values[:, 0].tolist() == [0, 1, 2, 3, 10, 11, 12, 13]
    stacked.to_parquet(tmp_path / "stacked.parquet")
    assert load_file(tmp_path / "stacked.parquet").checksum() == series.checksum()
    assert series_from_frame(stacked, series="b").values[:, 0].tolist() == [10, 11, 12, 13]


def test_a_code_is_not_taken_for_a_channel():
    frame = pd.DataFrame({"date": [*DAYS, *DAYS], "store": [1] * 4 + [2] * 4, "v": np.arange(8.0)})
    with pytest.raises(UserError, match=r"dataset\.id=store"):
        series_from_frame(frame)
    assert series_from_frame(frame, id="store").channels == ("v",)


@pytest.mark.parametrize(
    "frame",
    [
        pd.Series([3.0, 1.0, 2.0]),
        pd.Series([3, 1, 2], name="year"),
        pd.Series([3, 1, 2], index=[9, 8, 7]),
        pd.DataFrame(np.random.default_rng(0).normal(size=(30, 12))),
        pd.DataFrame(np.random.default_rng(0).normal(size=(3, 12)), index=list("abc")),
        pd.DataFrame(np.random.default_rng(0).normal(size=(3, 4)), index=pd.Index(list("abc"), name="step")),
        pd.DataFrame({"a": [1.5, 2.5], "open": [True, False], "n": pd.array([1, 2], "Int64")}),
        pd.DataFrame({"a": np.r_[np.zeros(20), np.ones(20) * 50], "level": np.repeat([3, 7], 20)}),
        pd.DataFrame({"v": np.arange(9.0), "year": 2024, "month": 1}, pd.date_range("2024", periods=9)),
    ],
)
def test_numbers_alone_are_all_channels_in_their_order(frame):
    series, table = series_from_frame(frame), pd.DataFrame(frame)
    assert (series.channels, series.ids) == (tuple(map(str, table.columns)), ())
    assert series.values.tolist() == table.to_numpy(float).tolist()


@pytest.mark.parametrize("step", ["D", "h"])
def test_times_keep_their_zone(step):
    time = pd.date_range("2023-10-28", periods=40, freq=step, tz="Europe/Berlin", unit="ns")
    series = series_from_frame(pd.Series(np.arange(40.0), time)[::-1])
    assert (series.time.dtype, list(series.time)) == (time.dtype, list(time))


def test_the_options_of_the_training_file_fit_its_frame():
    frame = pd.read_csv(io.StringIO("when;v\n01/02/2024;1,5\n01/03/2024;2,5"), sep=";")
    options = {"separator": "semicolon", "time": "when", "date_order": "dmy"}
    series = series_from_frame(frame, **options)
    assert (series.values.tolist(), list(series.time.month)) == ([[1.5], [2.5]], [2, 3])
    assert series_from_frame(pd.DataFrame({"v": [1.5, 2.5]}, series.time), **options).checksum() == series.checksum()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (pd.DataFrame({"v": []}), {}, "0 rows"),
        (pd.DataFrame({"v": ["a", "b"]}), {}, "Columns present: 'v'"),
        (pd.DataFrame({"v": [1, "x", 3]}), {}, "Row 2, column 'v': 'x'"),
        (pd.DataFrame({"v": [1, np.inf]}), {}, "not finite"),
        (pd.Series([1, 2], DAYS[[0, 0]]), {}, "same time"),
        (pd.Series([1, np.nan]), {"missing": "error"}, "Row 2, column '0' is missing"),
        (pd.Series([1, 2]), {"mising": "error"}, "Unknown file option"),
    ],
)
def test_a_mistake_is_named(frame, options, message):
    with pytest.raises(UserError, match=message):
        series_from_frame(frame, **options)


def as_polars(table):
    return pytest.importorskip("polars").from_arrow(table)


LIBRARIES = {
    "arrow": lambda table: table,
    "arrow batch": lambda table: table.to_batches()[0],
    "polars": as_polars,
    "lazy polars": lambda table: as_polars(table).lazy(),
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_frame_of_another_library_is_fitted_and_forecast(library):
    frame = LIBRARIES[library](pyarrow.parquet.read_table(CASES / "polars_daily.parquet"))
    data = qbench.load_dataset(frame)
    assert (data.series.channels, data.series.checksum()) == (
        ("y",),
        load_file(CASES / "polars_daily.parquet").checksum(),
    )
    following = qbench.fit("persistence", data).forecast(frame)["y"]
    assert following.to_dict() == {pd.Timestamp("2023-05-07"): pytest.approx(76.99)}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("ids", [[2**60 + 1, 2**60 + 2], ['TV 32"', "TV 32"], ["a", "a "], ["007", "7"], ["A", "a"]])
def test_ids_are_never_altered(tmp_path, library, ids):
    table = pa.table({"unique_id": [*ids * 4, None], "ds": [*DAYS.date.repeat(2), None], "y": np.arange(9.0)})
    pyarrow.parquet.write_table(table, tmp_path / "data.parquet")
    series = series_from_frame(LIBRARIES[library](table))
    assert {name: series.member(i).values[0, 0] for i, name in enumerate(series.ids)} == {
        str(ids[0]): 0,
        str(ids[1]): 1,
    }
    assert series.checksum() == load_file(tmp_path / "data.parquet").checksum()
    assert "warnings" not in series.facts


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("quote_ids", {"Kids'": 30, "TV 32": 30, 'TV 32"': 30}),
        ("nbsp_id", {"East shop": 15, "North shop": 15, "South shop": 15}),
    ],
)
def test_ids_are_one_series_only_if_they_look_the_same(name, sizes):
    path = CASES / f"{name}.csv"
    for series in (load_file(path), series_from_frame(pd.read_csv(path))):
        assert dict(zip(series.ids, np.diff(series.bounds), strict=True)) == sizes


def test_an_id_that_is_misspelt_in_some_rows_is_joined_or_named():
    def read(odd):
        return series_from_frame(pd.DataFrame({"unique_id": ["a b"] * 3 + [odd, "c"], "ds": range(5), "y": 1.0}))

    for odd in ("a  b", "a b ", "a b\u200b", "a\u202fb"):
        assert (read(odd).ids, read(odd).bounds) == (("a b", "c"), (0, 4, 5))
    assert "'a b', 'A b' differ only in case" in read("A b").facts["warnings"][0]


def test_a_column_that_was_not_named_costs_no_rows(caplog):
    frame = pd.read_csv(CASES / "frame_late_column.csv")
    frame = frame.assign(price=np.arange(150) % 7, code=[*np.arange(149.0), "x"], early=[-9999, *np.arange(149) % 3])
    data = qbench.load_dataset(frame, target="orders")
    assert data.series.channels == ("orders", "price")
    assert "Left out 'audit', 'code', 'early'" in caplog.text
    following = qbench.fit("persistence", data).forecast(frame)["orders"]
    assert following.to_dict() == {pd.Timestamp("2023-07-06"): pytest.approx(47.0)}
    assert len(qbench.load_dataset(frame, target="orders", inputs=["orders", "audit"]).series) == 130
    assert qbench.load_dataset(frame, target="orders", missing="ffill").series.channels == ("orders", "audit", "price")


def test_an_index_of_durations_orders_the_rows():
    series = series_from_frame(pd.Series([3.0, 1.0, 2.0], pd.to_timedelta([2, 0, 1], unit="min")))
    assert (series.values[:, 0].tolist(), list(series.step_numbers)) == ([1, 2, 3], [0, 60, 120])


def test_the_notes_tell_the_target_from_the_inputs():
    frame = pd.DataFrame({"day": DAYS, "price": [2.0, 3, 2, 4], "sales": [5.0, 7, 6, 8]})
    notes = qbench.load_dataset(frame, target="sales").series.notes
    assert "Target: 'sales'. Inputs: 'price', 'sales'. Time: 'day'." in notes
