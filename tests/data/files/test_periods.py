"""Dates spread over columns, and accountants' numbers."""

import datetime
import re

import pandas as pd
import pytest

from qbench.data.files.load import load_file
from qbench.errors import UserError
from tests.helpers.folders import CASES

QUARTERS = ["2019-07-01", "2019-10-01", "2020-01-01"]
MONTHS = ["2019-11-01", "2019-12-01", "2020-01-01"]
WEEKS = ["2020-12-21", "2020-12-28", "2021-01-04"]
DAYS = ["2020-12-30", "2020-12-31", "2021-01-01"]


@pytest.fixture
def read(tmp_path):
    def load(lines, **options):
        (tmp_path / "data.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return load_file(tmp_path / "data.csv", **options)

    return load


@pytest.mark.parametrize("time", [None, ["year", "quarter"], ["quarter", "year"]])
def test_the_quarterly_case(time):
    series = load_file(CASES / "year_quarter.csv", time=time)
    assert series.time.equals(pd.date_range("1990-01-01", "2019-10-01", freq="QS"))
    assert series.values[:, 0].tolist() == pd.read_csv(CASES / "year_quarter.csv")["gdp"].tolist()


def test_the_accounting_case():
    cells = pd.read_csv(CASES / "accounting.csv")["sales"]
    expected = [-float(cell[1:-1]) if "(" in cell else float(cell) for cell in cells]
    assert load_file(CASES / "accounting.csv").values[:, 0].tolist() == expected


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Year,Qtr", "2019,3|2019,4|2020,1", QUARTERS),
        ("Quarter,Year", "Q3,2019|Q4,2019|Q1,2020", QUARTERS),
        ("year,period", "2019,3|2019,4|2020,1", QUARTERS),
        ("year,period", "2019,Q03|2019,Q04|2020,Q01", QUARTERS),
        ("year,quarter", "2019,3rd Quarter|2019,4th Quarter|2020,1st Quarter", QUARTERS),
        ("year,quarter", "2019,3Q|2019,4Q|2020,1Q", QUARTERS),
        ("Jahr,Quartal", "2019,III|2019,IV|2020,I", QUARTERS),
        ("year,quarter", "2019.0,3.0|2019.0,4.0|2020.0,1.0", QUARTERS),
        ("year,quarter", "2019,2019Q3|2019,2019Q4|2020,2020Q1", QUARTERS),
        ("Fiscal Year,Fiscal Quarter", "2019,3|2019,4|2020,1", QUARTERS),
        ("quarter", "3Q19|4Q19|1Q20", QUARTERS),
        ("quarter", "2019 q3|2019 q4|2020 q1", QUARTERS),
        ("year_quarter", "20193|20194|20201", QUARTERS),
        ("year_quarter", "2019-3|2019-4|2020-1", QUARTERS),
        ("quarter", "2019-07|2019-10|2020-01", QUARTERS),
        ("month,year", "11,2019|12,2019|1,2020", MONTHS),
        ("Month,Year", "nov.,2019|DECEMBER,2019|Jan,2020", MONTHS),
        ("Year,Period", "2019,M11|2019,M12|2020,M01", MONTHS),
        ("year,quarter,month", "2019,4,11|2019,4,12|2020,1,1", MONTHS),
        ("year,week", "2020,52|2020,53|2021,1", WEEKS),
        ("Week No,ISO Year", "W52,2020|W53,2020|W01,2021", WEEKS),
        ("year,month,week", "2020,12,52|2020,12,53|2021,1,1", WEEKS),
        ("week", "2020 W52|2020-w53|2021-W1", WEEKS),
        ("year_week", "202052|202053|202101", WEEKS),
        ("week", "2020-52|2020-53|2021-01", WEEKS),
        ("week", "2020-W53-3|2020-W53-4|2020-W53-5", DAYS),
        ("year,week,day", "2020,53,3|2020,53,4|2020,53,5", DAYS),
        ("year,week,day", "2020,53,Wed|2020,53,Thu|2020,53,Friday", DAYS),
        ("day,month,year", "30,Dec,2020|31,Dec,2020|1,Jan,2021", DAYS),
        ("year,week,month,day", "2020,53,12,30|2020,53,12,31|2021,53,1,1", DAYS),
        ("year,day", "2020,365|2020,366|2021,1", DAYS),
        ("month,day", "2020-12,30|2020-12,31|2021-01,1", DAYS),
    ],
)
def test_the_parts_of_a_date_are_joined(read, header, cells, expected, named):
    lines = [f"{header},v", *(f"{row},{value}.5" for value, row in enumerate(cells.split("|")))]
    series = read(lines, target="v", time=header.split(",") if named else None)
    assert (list(series.time), series.values[:, 0].tolist()) == (list(map(pd.Timestamp, expected)), [0.5, 1.5, 2.5])


def test_weeks_are_those_of_the_standard_library(read):
    mondays = [datetime.date(2003, 12, 29) + datetime.timedelta(weeks=count) for count in range(1000)]
    series = read(["year,week,v", *("{},{},1".format(*day.isocalendar()) for day in mondays)])
    assert list(series.time.date) == mondays


def test_a_month_that_describes_a_year_does_not_date_it(read):
    assert list(read(["year,wettest,v", "2019,July,1", "2020,May,2"]).time.month) == [1, 1]


def test_a_year_that_is_written_once_holds_for_its_quarters(read):
    lines = [f"{year if quarter == 1 else ''},Q{quarter},1" for year in (2019, 2020) for quarter in (1, 2, 3, 4)]
    assert read(["year,quarter,v", *lines]).time.equals(pd.date_range("2019", periods=8, freq="QS"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["year,quarter,v", "2019,4,1", "2019,5,2"], "Row 3, column 'year': '2019' makes no date with quarter '5'"),
        (["year,week,v", "2019,52,1", "2019,53,2"], "makes no date with week '53'. Weeks are ISO weeks"),
        (["year,month,v", "2019,12,1", "2019,101,2"], "makes no date with month '101'"),
        (["year,month,v", "2019,May,1", "2019,Juni,2", "2019,Okt,2"], "Row 4, column 'month': 'Okt' is not a month"),
        (["date,v", "2024-01-01,1", "2024-01-02,(-4.61)"], "Row 3, column 'v': '(-4.61)'"),
        (["date,v", "2024-01-01,1", "2024-01-02,-4.61-"], "Row 3, column 'v': '-4.61-'"),
        (["date,v", "2024-01-01,1", "2024-01-02,(4.61"], "Row 3, column 'v': '(4.61'"),
        (["date,v", "2024-01-01,(1)", "2024-01-02,(a)", "2024-01-03,2"], "Row 3, column 'v': '(a)'"),
        (["date;v", "2024-01-01;1", "2024-01-02;(1.234)"], "dataset.decimal="),
    ],
)
def test_a_mistake_is_named(read, lines, message):
    with pytest.raises(UserError, match=re.escape(message)):
        read(lines)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (
            ["(4.61)", "4.62-", "\u22124.63", "\u20134.64", "4.65\u2212", "1e-2"],
            [-4.61, -4.62, -4.63, -4.64, -4.65, 0.01],
        ),
        (["($1,234.50)", "$2.00", "$ (3.00)", "-$4.00", "$5.00-", "$ -"], [-1234.5, 2, -3, -4, -5, 0]),
        (["(1.234,50)", "4,61-", "( 2,5 )", "7"], [-1234.5, -4.61, -2.5, 7]),
        (["(1 234,50 €)", "4,61- €", "(2,50) €", "7,00 €", "1,00 €-"], [-1234.5, -4.61, -2.5, 7, -1]),
        (["(4.5%)", "(1.5)%", "2%"], [-4.5, -1.5, 2]),
        (["(1)", "(2)", "(3)"], [-1, -2, -3]),
    ],
)
@pytest.mark.parametrize("separator", [",", ";"])
def test_accounting_negatives(read, cells, values, separator):
    lines = [f'2024-01-0{day}{separator}"{cell}"' for day, cell in enumerate(cells, 1)]
    assert read([f"date{separator}v", *lines]).values[:, 0].tolist() == values


def test_numbered_columns_are_not_amounts(read):
    assert read(["a,b", "(1),(2)", "(5),6", "7,8"], target="a").values[:, 0].tolist() == [-5, 7]
