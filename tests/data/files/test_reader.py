"""The file reader on one series: its options, repairs, limits and messages."""

import gzip
import inspect
import re
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import yaml

from qbench import paths
from qbench.data.files import limits
from qbench.data.files.load import load_file
from qbench.errors import UserError


@pytest.fixture
def read(tmp_path):
    """Load a file given as bytes, or as text with " / " between its lines."""

    def load(content, *arguments, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode() + b"\n")
        return load_file(path, *arguments, **options)

    return load


def daily(*values):
    return "date,v / " + " / ".join(f"2024-01-{day:02},{value}" for day, value in enumerate(values, 1))


def first_channel(series):
    return series.values[:, 0].tolist()


def notes(series):
    return "\n".join(series.notes)


def test_inputs_come_first_and_other_columns_are_left_out(read):
    series = read("a,B ,c,d / 1,2,3,4 / 5,6,7,8", ["a", "b"], inputs=["c", "b"])
    assert series.channels == ("c", "B", "a")
    assert series.values.tolist() == [[3, 2, 1], [7, 6, 5]]
    assert series.time is None


def test_the_notes_open_with_format_span_and_columns(read, capsys):
    assert read(daily(1, 2, 3)).notes == (
        "Read data.csv: utf-8, comma-separated text, header on row 1.",
        "3 rows from 2024-01-01 to 2024-01-03, step 1 day.",
        "Target: 'v'. Time: 'date'.",
        "Missing values: none.",
    )
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("text", "target", "values"),
    [
        ("2019,2020 / 1,2 / 3,4", 2020, [2, 4]),
        ("date,1,2 / 2024-01-01,5,6 / 2024-01-02,7,8", 1, [5, 7]),
        ("1,2 / 3,4", 1, [1, 3]),
        ("2024-01-01,5 / 2024-01-02,6", None, [5, 6]),
        (",0 / 0,1.5 / 1,2.5", 0, [1.5, 2.5]),
        ("0,1 / 0.5,1.5 / 0.25,2.5", 1, [1.5, 2.5]),
        ("Title / v / 1,5 / 2,25", "v", [1.5, 2.25]),
        ("v / 1,5 / 2 / 3,5 / 4", None, [1.5, 2, 3.5, 4]),
        ("# t v / 1   5.5 / 2  6.5", "v", [5.5, 6.5]),
        ("Price,Close,Close / Ticker,A,B / Date,, / 2024-01-01,1,2 / 2024-01-02,3,4", "B", [2, 4]),
        ("Price,Close,Close / Ticker,A,B / Date,, / 2024-01-01,1,2 / 2024-01-02,3,4", "close a", [1, 3]),
        ("Series,v / Station,12 / date,v / 2024-01-01,1 / 2024-01-02,2", "v", [1, 2]),
        ("a,b / 1,2, / 3,4,", "b", [2, 4]),
        ('a,b / 1,"two\nlines" / 3,x', "a", [1, 3]),
        ("label,v / x,1 / y,2 / Total,3", "v", [1, 2]),
        ("a;b / 1.234;0.5 / 2.345;1.5", "a", [1.234, 2.345]),
        ("a;b / 1.234;0,5 / 2.345;1,5", "a", [1234, 2345]),
        ('a,b / "$1,234.50",1 / -$2.00,2', "a", [1234.5, -2]),
        ("a;b / 12,34,567.5;1 / \u22123;2", "a", [1234567.5, -3]),
        ("time,v / 2,7 / 1,6 / 0,5", "v", [5, 6, 7]),
        ("time,v / 61,5 / 59,6 / 60,7", "v", [5, 6, 7]),
    ],
)
def test_layouts_and_numbers_give_the_right_values(read, text, target, values):
    series = read(text, target)
    assert first_channel(series) == values
    assert target is None or series.position(target) == 0


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("Year", "1901", "1902", ["1901", "1902"]),
        ("index", "1996 Jan", "1996 Feb", ["1996-01", "1996-02"]),
        ("m", "Dec-99", "Jan-00", ["1999-12", "2000-01"]),
        ("m", "1996M12", "1997M01", ["1996-12", "1997-01"]),
        ("m", "12/1996", "1/1997", ["1996-12", "1997-01"]),
        ("m", "1996-12", "1997-01", ["1996-12", "1997-01"]),
        ("month", "199612", "199701", ["1996-12", "1997-01"]),
        ("q", "2020Q4", "2021-Q1", ["2020-10", "2021-01"]),
        ("q", "Q4 2020", "Q1 2021", ["2020-10", "2021-01"]),
        ("w", "2020-W53", "2021-W01", ["2020-12-28", "2021-01-04"]),
        ("d", "28-MAY-2021", "01-JUN-2021", ["2021-05-28", "2021-06-01"]),
        ("d", "1/2/2024 9:05", "1/13/2024 9:05", ["2024-01-02 09:05", "2024-01-13 09:05"]),
        ("d", "13.01.2024 23:00", "13.01.2024 24:00", ["2024-01-13 23:00", "2024-01-14"]),
        ("Date", "45292", "45292.5", ["2024-01-01", "2024-01-01 12:00"]),
        ("timestamp", "1704067200", "1704067260", ["2024-01-01", "2024-01-01 00:01"]),
        ("timestamp", "1704067200000", "1704067200500", ["2024-01-01", "2024-01-01 00:00:00.5"]),
        ("Date,Time", "31/01/2024,23:00", "31/01/2024,23:30", ["2024-01-31 23:00", "2024-01-31 23:30"]),
        ("Date,Time", "31/01/2024,23:00", "01/02/2024,00:00", ["2024-01-31 23:00", "2024-02-01"]),
        ("YYYYMMDD,HH", "20240101,23", "20240101,24", ["2024-01-01 23:00", "2024-01-02"]),
        ("year,month,day", "2024,2,29", "2024,3,1", ["2024-02-29", "2024-03-01"]),
        ("Year,Month", "2024,January", "2024,February", ["2024-01", "2024-02"]),
        ("t", "2023-10-29 02:00+02:00", "2023-10-29 02:00+01:00", ["2023-10-29 00:00Z", "2023-10-29 01:00Z"]),
        ("t", "2024-01-01T10:00:00.5-0330", "2024-01-01 14:00 UTC", ["2024-01-01 13:30:00.5Z", "2024-01-01 14:00Z"]),
        ("t", "2021-03-14 00:00:00-05:00", "2021-03-15 00:00:00-04:00", ["2021-03-14", "2021-03-15"]),
    ],
)
def test_the_time_is_found_and_read(read, header, first, second, expected):
    assert list(read(f"{header},v / {first},1 / {second},2").time) == [pd.Timestamp(stamp) for stamp in expected]


def test_a_time_zone_separates_the_hour_that_repeats(read):
    text = "t,v / 2023-10-29 01:00,1 / 2023-10-29 02:00,2 / 2023-10-29 02:00,3 / 2023-10-29 03:00,4"
    with pytest.raises(UserError, match=r"dataset\.timezone="):
        read(text)
    series = read(text, timezone="Europe/Berlin")
    assert series.time.equals(pd.date_range("2023-10-28 23:00Z", periods=4, freq="h"))
    assert first_channel(series) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("dates", "options", "first"),
    [
        (("01/02/2024", "01/03/2024"), {"date_order": "dmy"}, "2024-02-01"),
        (("01/02/2024", "01/03/2024"), {"date_order": "mdy"}, "2024-01-02"),
        (("21-03-01", "21-03-02"), {"date_order": "ymd"}, "2021-03-01"),
        (("2024_032", "2024_033"), {"time_format": "%Y_%j"}, "2024-02-01"),
    ],
)
def test_unclear_dates_stop_until_the_named_option_is_set(read, dates, options, first):
    text = f"date,v / {dates[0]},1 / {dates[1]},2"
    with pytest.raises(UserError, match=rf"dataset\.{next(iter(options))}="):
        read(text, **options | {"time_format": None, "date_order": "auto"})
    assert read(text, **options).time[0] == pd.Timestamp(first)


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_an_unclear_decimal_mark_stops_until_it_is_set(read, cell, point, comma):
    text = f"a;b / {cell};1 / 12;2"
    with pytest.raises(UserError, match=r"Row 2, column 'a'.*dataset\.decimal=point"):
        read(text, "a")
    assert [first_channel(read(text, "a", decimal=mark))[0] for mark in ("point", "comma")] == [point, comma]


def test_rows_with_a_missing_value_are_dropped_and_counted(read):
    series = read(daily(1, "N/A", ".", 4, "closed", -1), missing_values=["closed", -1])
    assert first_channel(series) == [1, 4]
    assert series.facts["missing_cells"] == 4
    assert "Dropped 4 rows" in notes(series)


def test_filling_takes_only_earlier_values(read):
    series = read("date,v / 2024-01-04,9 / 2024-01-03, / 2024-01-02,2 / 2024-01-01,", missing="ffill")
    assert first_channel(series) == [2, 2, 9]
    assert "Dropped 1 row at the start" in notes(series)


def test_gaps_are_reported_and_filled_on_request(read):
    text = "date,v / 2024-01-31,1 / 2024-02-29,2 / 2024-05-31,5"
    assert "1 gap of 2 steps" in notes(read(text))
    filled = read(text, gaps="ffill")
    assert first_channel(filled) == [1, 2, 2, 2, 5]
    assert filled.time.equals(pd.date_range("2024-01-31", periods=5, freq="ME"))


def test_a_sentinel_is_never_read_in_silence(read):
    assert first_channel(dropped := read(daily(3, -9999, 5))) == [3, 5]
    assert first_channel(kept := read(daily(3, -9999, 5), sentinels="keep")) == [3, -9999, 5]
    assert first_channel(plausible := read(daily(-20000, -9999, 5))) == [-20000, -9999, 5]
    assert all("-9999 in 1 cell" in notes(series) for series in (dropped, kept, plausible))


def test_nines_among_like_values_are_values(read):
    assert first_channel(read(daily(998.5, 999.9, 1001))) == [998.5, 999.9, 1001]


@pytest.mark.parametrize(("policy", "values"), [("first", [1, 5]), ("last", [3, 5]), ("mean", [2, 5])])
def test_repeated_times_are_merged_as_asked(read, policy, values):
    assert first_channel(read("d,v / 2024-01-01,1 / 2024-01-02,5 / 2024-01-01,3", duplicates=policy)) == values


def test_identical_rows_are_merged_and_counted(read):
    series = read(daily(1, 2) + " / 2024-01-02,2")
    assert (first_channel(series), series.facts["repeated_rows"]) == ([1, 2], 1)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b / 1,2", {"target": "c"}, "No column 'c' (dataset.target=...). Columns present: 'a', 'b'."),
        ("a,b / 1,2", {}, "dataset.target=... Columns present: 'a', 'b'."),
        ("d,unit,v / 2024-01-01,USD,1 / 2024-01-02,USD,2", {"target": "USD"}, "No column 'USD'"),
        ("a,a / 1,2", {"target": "a"}, "fits several columns: 'a_1', 'a_2'"),
        ("Title /  / a,b / 1,2 /  / 3,oops / 5,6", {"target": "b"}, "Row 6, column 'b': 'oops'"),
        ("v / oops / 1 / 2", {"target": "v", "header_row": 1}, "Row 2, column 'v': 'oops'"),
        (daily("about 3", 2, 3), {}, "Row 2, column 'v': 'about 3'"),
        (daily(1, "inf"), {}, "Row 3, column 'v': 'inf' is not finite"),
        (daily("900K", "1.2M"), {}, "Row 2, column 'v': '900K'"),
        (daily(1, 2) + " / 2024-13-01,3", {}, "Row 4, column 'date': '2024-13-01' is not a date"),
        (daily(1, 2) + " / tomorrow,3", {}, "Row 4, column 'date': 'tomorrow' is not a date"),
        ("d,v / 13/01/2024,1", {"date_order": "mdy"}, "Row 2, column 'd': '13/01/2024' is not a date"),
        ("t,v / 2024-01-01 01:00Z,1 / 2024-01-01 02:00,2", {}, "Row 3, column 't'"),
        (daily(1, 2, 3) + " / 2024-01-04,4,5", {}, "Row 5 has 3 cells"),
        (daily("1,5", "2,5"), {"target": "v"}, "Row 2 has 3 cells"),
        ('a,b / 1,x / 2,"y / 3,z', {"target": "a"}, "Row 3 opens a quote"),
        (daily(1, 2) + " / 2024-01-02,3", {}, "Rows 3 and 4 have the same time, 2024-01-02 but other values"),
        (daily(1, ""), {"missing": "error"}, "Row 3, column 'v' is missing"),
        (daily(1, -999), {"sentinels": "error"}, "Row 3, column 'v': '-999'"),
        (daily(1, 2) + " / 2024-01-05,3", {"gaps": "error"}, "1 gap of 2 steps"),
        (daily("", "null"), {"target": "v"}, "No values in 'v'"),
        (daily(1), {"missing": "mean"}, "Unknown dataset.missing 'mean'. Known: drop, ffill, error."),
        (daily(1), {"timezone": "Mars"}, "Unknown dataset.timezone"),
        (daily(1), {"encoding": "klingon"}, "Unknown dataset.encoding"),
        (daily(1), {"header_row": 9}, "dataset.header_row=9"),
        (daily(1), {"time_format": "%Q"}, "dataset.time_format=%Q"),
        (daily(1), {"target": "v", "time": "v"}, "cannot be a target"),
        ("date,v", {}, "0 rows"),
        (b"", {}, "It is empty"),
        ("<!DOCTYPE html> / <p>1,2</p>", {}, "HTML"),
        (bytes(range(256)), {}, "not a table"),
        (gzip.compress(b"a\n1\n" * 99, mtime=0)[:-9], {}, "damaged"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"PAR1\x15 cut short", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0", {}, ".xls"),
    ],
)
def test_a_mistake_is_named_in_a_few_lines(read, content, options, message):
    with pytest.raises(UserError, match=re.escape(message)) as caught:
        read(content, **options)
    assert str(caught.value).count("\n") < 3


@pytest.mark.parametrize("path", [None, "absent.csv", "."])
def test_a_wrong_path_names_the_option(path):
    with pytest.raises(UserError, match=r"dataset\.path="):
        load_file(path)


def test_digits_in_a_text_cell_of_a_workbook_are_not_taken_for_a_stored_number(tmp_path):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"stored": [1.234, 2.5], "typed": ["1.234", "2.345"]}).to_excel(path, index=False)
    with pytest.raises(UserError, match=r"dataset\.decimal="):
        load_file(path, "typed")
    assert load_file(path, ["stored", "typed"], decimal="comma").values.tolist() == [[1.234, 1234], [2.5, 2345]]


def test_a_member_or_sheet_can_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"v": [1.0, 2.0]}).to_excel(book, sheet_name="old", index=False)
        pd.DataFrame({"v": [1.234, 2.345]}).to_excel(book, sheet_name="2020", index=False)
    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "book.xlsx")
        archive.writestr("other.csv", "v\n7\n")
    with pytest.raises(UserError, match=r"dataset\.member=.*'book.xlsx', 'other.csv'"):
        load_file(path)
    assert first_channel(load_file(path, member="book.xlsx", sheet=2020)) == [1.234, 2.345]
    assert "Sheets not read: '2020'" in notes(load_file(path, member="book.xlsx"))


@pytest.mark.parametrize(
    ("limit", "value", "packed"),
    [("MAX_BYTES", 200, False), ("MAX_BYTES", 200, True), ("MAX_COLUMNS", 2, False), ("MAX_CELLS", 50, False)],
)
def test_input_beyond_a_limit_is_refused(read, monkeypatch, limit, value, packed):
    monkeypatch.setattr(limits, limit, value)
    content = b"a,b,c\n" + b"1,2,3\n" * 100
    with pytest.raises(UserError, match="limit"):
        read(gzip.compress(content) if packed else content, "a")


def test_the_config_lists_every_option_with_its_default():
    config = yaml.safe_load((paths.shipped("conf") / "dataset" / "file.yaml").read_text(encoding="utf-8"))
    defaults = {name: option.default for name, option in inspect.signature(load_file).parameters.items()}
    assert defaults.pop("known") in (None, ())  # every dataset has that key, from _base.yaml
    assert {name: config[name] for name in defaults} == defaults | {"path": None}


@pytest.mark.slow
def test_the_reader_imports_no_heavy_library():
    code = "import sys, qbench.data.files.load; sys.exit(bool({'torch', 'pennylane', 'mlflow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
