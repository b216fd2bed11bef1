"""The table is found between comments, legends and stray cells, and in the grids of statistical offices."""

import calendar
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qbench
from qbench.data.files import limits
from qbench.data.files.load import load_file
from qbench.data.frames import series_from_frame
from qbench.errors import UserError
from tests.helpers.folders import CASES

DAYS = pd.date_range("2024-01-01", periods=30)
VALUES = [row + 0.5 for row in range(30)]
ROWS = [f"{day:%Y-%m-%d},{value}" for day, value in zip(DAYS, VALUES, strict=True)]
MONTHS = list(calendar.month_abbr)[1:]


def contents(series):
    return list(series.time), series.values[:, 0].tolist()


@pytest.mark.parametrize("header_row", [0, None])
def test_comments_above_columns_of_spaces(header_row):
    series = load_file(CASES / "comments_hash.txt", 4, [1, 2], header_row=header_row)
    expected = np.loadtxt(CASES / "comments_hash.txt")[:, 3].tolist()
    assert contents(series) == (list(pd.date_range(end="2017-11-01", periods=80, freq="MS")), expected)


def test_a_legend_below_dates_in_a_spelling_of_their_own():
    series = load_file(CASES / "legend.csv", "Glow", time_format="%Y%m%d:%H%M")
    assert series.values[:, 0].tolist() == pd.read_csv(CASES / "legend.csv", skiprows=1, nrows=60)["Glow"].tolist()


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "lines",
    [
        ["# Read at noon, by hand, since 1950", "#", "date,v", *ROWS],
        ["# Station 12", "# date,v", *ROWS],
        ["date,v", "# checked, twice, in 2024", *ROWS[:9], "# moved,5", "#2024-01-10,99", *ROWS[9:], "# end"],
        ["date,v", *ROWS, "", "v: depth, in metres, at noon", "Made 2024-02-01"],
        ["date,v", *ROWS, "", "Legend", "1,estimated", "2,measured"],
        ["date,v", *ROWS, "", "min,0.5", "max,29.5", "count,30"],
        ["date,v", *ROWS, "", *(f"Code {code},{code},means,something" for code in range(25))],
        ["date,v", *ROWS, *(f"Remark {number}: checked" for number in range(45))],
        ["date,v", *ROWS, ",,,a stray cell"],
    ],
)
def test_comments_and_legends_are_skipped(saved, lines, separator):
    lines = [line.replace(",", separator) for line in lines]
    assert contents(saved(lines, target="v")) == (list(DAYS), VALUES)


def test_a_legend_below_rows_without_times(saved):
    series = saved(["a,b", *(f"{value},1" for value in VALUES), "", "a is the depth", "b: 1 if checked"], target="a")
    assert series.values[:, 0].tolist() == VALUES


def test_ids_and_errors_that_start_with_a_hash_are_no_comments(saved):
    series = saved(["unique_id,ds,y", *(f"{name},{step},1" for name in ("#1", "# 2", "c") for step in (1, 2))])
    assert (sorted(series.ids), len(series)) == (["# 2", "#1", "c"], 6)
    with pytest.raises(UserError, match="'########' is not a date"):
        saved(["date,v", *ROWS[:9], "########,3", *ROWS[9:]])


def test_a_stray_cell_of_a_workbook_is_named_and_skipped(tmp_path):
    series = load_file(CASES / "stray_cell.xlsx")
    assert (series.values[:, 0].tolist(), "XFD1048576" in str(series.notes)) == ([1.5 * row for row in range(60)], True)
    book = openpyxl.Workbook()
    for row in [("date", "v"), *zip(DAYS, VALUES, strict=True)]:
        book.active.append(row)
    book.active["F1"], book.active["F2"], book.active["H9"], book.active["A60"] = "mean", 15.0, "check", "Draft"
    book.save(tmp_path / "book.xlsx")
    series = load_file(tmp_path / "book.xlsx")
    assert (contents(series), "'F1', 'F2', 'H9'" in str(series.notes)) == ((list(DAYS), VALUES), True)


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 3 * 10**6)
    with pytest.raises(UserError, match="over 500 times its size"):
        load_file(tmp_path / "book.xlsx")


def test_a_grid_of_years_and_months():
    grid = pd.read_csv(CASES / "month_grid.csv")
    expected = list(pd.date_range("2014", periods=96, freq="MS")), grid[MONTHS].to_numpy().ravel().tolist()
    for source in ("file", grid, grid.set_index("Year")):
        data = qbench.load_dataset(source, path=str(CASES / "month_grid.csv"))
        assert contents(data.series) == expected
        assert list(qbench.fit("persistence", data).forecast(grid).index) == [pd.Timestamp("2022-01-01")]
    assert load_file(CASES / "month_grid.csv", "Jun").values[:, 0].tolist() == grid["Jun"].tolist()


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        MONTHS,
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember".split(),  # noqa: SIM905
        [f"M{month:02}" for month in range(1, 13)],
        list(range(1, 13)),
        ["Q1", "Q2", "Q3", "Q4"],
        ["I", "II", "III", "IV"],
    ],
)
def test_a_grid_in_any_spelling_and_either_way_round(saved, names, transposed):
    values = np.arange(5.0 * len(names)) + 0.5
    values[-2:] = np.nan
    grid = pd.DataFrame(values.reshape(5, -1), pd.Index(range(2016, 2021), name="Year"), names)
    grid = grid.assign(Total=grid.sum(axis=1))[::-1]
    if transposed:
        grid = grid.T.rename_axis("Month" if len(names) == 12 else "Quarter")
    dates = pd.date_range("2016", periods=len(values) - 2, freq="MS" if len(names) == 12 else "QS")
    assert contents(saved(grid.reset_index(), missing="ffill")) == (list(dates), values[:-2].tolist())


def test_a_grid_may_lack_a_name_for_its_years_or_any_header(saved):
    grid = pd.read_csv(CASES / "month_grid.csv").drop(columns="Annual")
    lines = grid.to_csv(sep=" ", header=False, index=False).splitlines()
    assert saved(["     " + " ".join(MONTHS), *lines]).checksum() == saved(grid).checksum()
    assert saved(lines, time=[1, "month"]).checksum() == saved(grid).checksum()


def test_a_grid_of_several_regions_needs_their_column(saved):
    lines = ["Region,Year,Q1,Q2,Q3,Q4"]
    lines += [
        f"{name},{year},{base},2,3,4" for base, name in enumerate(("north", "south")) for year in range(2018, 2021)
    ]
    with pytest.raises(UserError, match=r"dataset\.id=Region"):
        saved(lines)
    series = saved(lines, id="Region", target="sales")
    assert (series.ids, series.channels) == (("north", "south"), ("sales",))
    assert series.member(1).values[:, 0].tolist() == [1, 2, 3, 4] * 3


@pytest.mark.parametrize(("spelling", "first"), [("{:02}:00", 0), ("HE{}", 1), ("{}", 1)])
def test_a_grid_of_days_and_hours(saved, spelling, first):
    names = [spelling.format(hour) for hour in range(first, first + 24)]
    grid = pd.DataFrame(np.arange(120.0).reshape(5, 24) + 0.5, DAYS[:5].rename("date"), names).reset_index()
    options = {}
    if spelling == "{}":  # as likely to be 24 sensors
        with pytest.raises(UserError, match=r"dataset\.time=\[date,hour\]"):
            saved(grid)
        options = {"time": ["date", "hour"]}
    hours = pd.date_range(f"2024-01-01 {first}:00", periods=120, freq="h")
    assert contents(saved(grid, **options)) == (list(hours), (np.arange(120) + 0.5).tolist())


def test_a_grid_of_months_and_days(saved):
    days = pd.date_range("2023-01-01", "2023-04-30")
    long = pd.DataFrame({"year": days.year, "month": days.month, "day": days.day, "v": np.arange(120) + 0.5})
    grid = long.pivot(index=["year", "month"], columns="day", values="v").add_prefix("D").reset_index()
    assert contents(saved(grid, time=["year", "month", "day"])) == (list(days), long["v"].tolist())


def test_a_column_of_flags_may_follow_each_period():
    path = CASES / "flag_columns_weeks.csv"
    for series in (load_file(path, missing_values=[":"]), series_from_frame(pd.read_csv(path))):
        assert dict(zip(series.ids, np.diff(series.bounds), strict=True)) == {"NO": 48, "EA": 44, "SO": 40}
        assert (series.time[-1], series.values[-1, 0]) == (pd.Timestamp("2021-11-29"), 898)


@pytest.mark.parametrize(
    "lines",
    [
        ["Area,2019,Flag,2020,Flag,2021,Flag,2022,Flag", "a,1,A,2,A,3,E,4,E", "b,,M,5,A,6,A,,M"],
        ["unit,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \t2022 ", "a\t1 \t2 b\t3 \t4 ep", "b\t: \t5 \t6 p\t: c"],
    ],
)
def test_flags_are_not_values(saved, lines):
    series = saved(lines)
    assert (series.ids, series.values[:, 0].tolist()) == (("a", "b"), [1, 2, 3, 4, 5, 6])
    assert list(series.time.year) == [2019, 2020, 2021, 2022, 2020, 2021]


def test_true_and_false_are_one_and_zero(saved):
    series = load_file(CASES / "flags.csv", "sales", inputs=["sales", "offer"])
    assert (series.values[:, 1].sum(), set(series.values[:, 1])) == (27, {0, 1})
    for yes, no in [("TRUE", "FALSE"), ("Yes", "no"), ("WAHR", "FALSCH")]:
        series = saved(["v,open", f"5,{no}", "6,", f"7,{yes}"], target="v", inputs="open")
        assert series.values.tolist() == [[0, 5], [1, 7]]
    with pytest.raises(UserError, match="'maybe' is neither yes nor no"):
        saved(["v,open", "5,yes", "6,maybe"], target="v", inputs="open")


def test_the_months_of_a_grid_may_be_in_another_order(saved):
    grid = pd.read_csv(CASES / "month_grid.csv")
    for names in (MONTHS[::-1], sorted(MONTHS)):
        assert saved(grid[[*names, "Year"]]).checksum() == saved(grid).checksum()
    fiscal = grid.set_index("Year")[MONTHS[3:] + MONTHS[:3]]
    for table in (fiscal.reset_index(), fiscal.T.rename_axis("Month").reset_index()):
        with pytest.raises(UserError, match=r"dataset\.time=none"):
            saved(table)
        assert saved(table, time="none").values[:, 0].tolist() == fiscal.to_numpy().ravel().tolist()


def test_a_total_of_numbered_steps_is_no_series(saved):
    assert saved(["unique_id,ds,y", "a,1,5", "a,2,6", "b,1,7", "b,2,8", "Total,6,26"]).ids == ("a", "b")


def test_the_years_above_the_quarters_are_no_header(saved):
    years = range(2000, 2020)
    quarters = [f"{year} Q{quarter},{quarter}" for year in years for quarter in (1, 2, 3, 4)]
    series = saved(["Title,GDP", *(f"{year},10" for year in years), *quarters])
    assert series.channels == ("2",)
    assert contents(series) == (list(pd.date_range("2000", periods=80, freq="QS")), [1, 2, 3, 4] * 20)
