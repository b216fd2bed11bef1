"""Many series in one file: long, a series in each row, and .tsf."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from qbench.data.files.load import load_file
from qbench.errors import UserError
from tests.helpers.folders import CASES

pytestmark = pytest.mark.slow

DAYS = pd.date_range("2023-01-02", periods=60)
TSF = "# Made up / @relation r / @attribute series_name string / "
STARTS = TSF + "@attribute start_timestamp date / "


@pytest.fixture
def read(tmp_path):
    """Load a frame saved as CSV, or text with " / " between its lines."""

    def load(content, *arguments, **options):
        text = content.replace(" / ", "\n") + "\n" if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return load_file(tmp_path / "data.csv", *arguments, **options)

    return load


def by_id(series):
    return {name: series.member(index).values[:, 0].tolist() for index, name in enumerate(series.ids)}


def notes(series):
    return "\n".join(series.notes)


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows).round(3)


@pytest.mark.parametrize("name", ["panel_same_dates.csv", "panel_other_dates.csv"])
def test_the_long_cases_equal_pandas_groups(name):
    series, groups = load_file(CASES / name), pd.read_csv(CASES / name, parse_dates=["ds"]).groupby("unique_id")
    assert by_id(series) == {shop: rows["y"].tolist() for shop, rows in groups}
    assert list(series.member(1).time) == list(groups.get_group("shop_b")["ds"])
    assert series.facts["id_column"] == "unique_id"
    alone = load_file(CASES / name, series="shop_b")
    assert (alone.ids, alone.checksum()) == ((), series.member(1).checksum())


def test_the_case_with_a_series_in_each_row_equals_pandas_rows():
    rows = pd.read_csv(CASES / "series_per_row.csv", index_col=0)
    assert by_id(load_file(CASES / "series_per_row.csv")) == {name: row.tolist() for name, row in rows.iterrows()}
    with pytest.raises(UserError, match=r"Each row is a series.*dataset\.series="):
        load_file(CASES / "series_per_row.csv", "V5")
    assert load_file(CASES / "series_per_row.csv", "V5", id="none").values[:, 0].tolist() == rows["V5"].tolist()


def test_the_tsf_case_is_read_plain_and_zipped(tmp_path):
    lines = [line.split(":") for line in (CASES / "many.tsf").read_text().split("@data\n")[1].splitlines()]
    series = load_file(CASES / "many.tsf")
    assert by_id(series) == {name: list(map(float, values.split(","))) for name, _, values in lines}
    assert (len(series.ids), series.facts["season"], series.facts["horizon"]) == (60, 7, 7)
    assert series.member(59).time.equals(pd.date_range("2020-01-01", periods=90))
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        archive.write(CASES / "many.tsf", "many.tsf")
        archive.writestr("README.txt", "Made up")
    assert load_file(tmp_path / "many.zip").checksum() == series.checksum()


@pytest.mark.parametrize("name", ["plain.csv", "newest_first.csv", "seasonal.csv", "walk.csv"])
def test_the_single_cases_equal_pandas(name):
    expected = pd.read_csv(CASES / name, index_col=0, parse_dates=True).sort_index()
    series = load_file(CASES / name)
    assert (series.values.tolist(), list(series.time)) == (expected.to_numpy().tolist(), list(expected.index))


@pytest.mark.parametrize("options", [{}, {"missing": "ffill", "gaps": "ffill"}, {"duplicates": "mean"}])
@pytest.mark.parametrize("order", ["stacked", "reversed", "shuffled"])
def test_each_member_is_what_its_rows_give_alone(read, order, options):
    random, parts = np.random.default_rng(1), []
    for number, step in enumerate(["D", "B", "MS", "ME", "QS", "YE", "W", "h", "BME", "28D"] * 2):
        time = pd.date_range(DAYS[number], periods=30 + number, freq=step).delete([5, 6, 20][: number % 4])
        values = noise(len(time), number) + 1000 * (number % 2)
        values[[0, 9]] = [np.nan, 999] if number % 3 else [1, np.nan]
        part = pd.DataFrame({"unique_id": f"s{number}", "ds": time, "y": values})
        parts.append(pd.concat([part, part[3:4]]))
    table = pd.concat(parts)
    table = {"stacked": table, "reversed": table[::-1], "shuffled": table.sample(frac=1, random_state=random)}[order]
    series = read(table, **options)
    assert series.ids == tuple(f"s{number}" for number in range(20))
    alone = [read(part[["ds", "y"]], **options) for part in parts]
    assert [series.member(index).checksum() for index in range(20)] == [one.checksum() for one in alone]
    for fact in ("gaps", "rows_filled", "sentinel_cells", "repeated_rows"):
        assert series.facts[fact] == sum(one.facts[fact] for one in alone)


def test_the_hour_that_repeats_is_told_apart_within_each_series(read):
    rows = [f"{name},2023-10-29 0{hour}:00,{value}" for value, hour in enumerate((1, 2, 2, 3)) for name in "ab"]
    series = read("unique_id,ds,y / " + " / ".join(rows), timezone="Europe/Berlin")
    assert list(series.time) == 2 * list(pd.date_range("2023-10-28 23:00Z", periods=4, freq="h"))


def test_ids_stay_text(read):
    names = ["007", "7", "1.10", "1.1", "NA", "null", "08"]
    text = "unique_id,ds,y / " + " / ".join(f"{name},{t},{i}" for i, name in enumerate(names) for t in (1, 2))
    assert by_id(read(text)) == {name: [i, i] for i, name in enumerate(names)}
    assert [read(text, series=name).values[0, 0] for name in ("007", "NA", 8)] == [0, 4, 6]
    with pytest.raises(UserError, match=r"fits '007', '7'\. Quote it"):
        read(text, series=7)


def test_ids_of_digits_and_of_letters_may_mix_without_dates(read):
    text = "Report,, / unique_id,ds,y / Zu\u0308rich,1,1 / Z\u00fcrich,2,2 / 1,1,3 / 1,2,4 / 2,1,5 / 2,2,6"
    assert by_id(read(text)) == {"1": [3, 4], "2": [5, 6], "Z\u00fcrich": [1, 2]}


def test_steps_that_count_past_1600_are_not_years(read):
    series = read(pd.DataFrame([noise(1700), noise(1700, 1)], index=pd.Index(["a", "b"], name="id")).reset_index())
    assert (by_id(series)["b"], series.time) == (noise(1700, 1).tolist(), None)


def test_ids_may_take_several_columns(read):
    rows = [(store, item, day, store * 10 + item) for day in DAYS[:9] for store in (1, 2) for item in (1, 2)]
    table = pd.DataFrame(rows, columns=["store", "item", "date", "sales"])
    with pytest.raises(UserError, match=re.escape("dataset.id=[store,item]")):
        read(table, "sales")
    with pytest.raises(UserError, match=re.escape("dataset.id=[item_id,store]")):
        read(table.rename(columns={"item": "item_id"}), "sales")
    assert by_id(read(table, id=["store", "item"])) == {f"{s}/{i}": [s * 10 + i] * 9 for s in (1, 2) for i in (1, 2)}


def test_the_usual_names_need_no_option(read):
    text = "item_id,timestamp,price,target / a,2024-01-01,9,1 / a,2024-01-02,9,2 / b,2024-01-01,9,3"
    assert by_id(read(text)) == {"a": [1, 2], "b": [3]}


@pytest.mark.parametrize("layout", ["stacked", "interleaved"])
@pytest.mark.parametrize("dates", ["same", "later", "overlapping", "alternate", "none"])
@pytest.mark.parametrize(("column", "ids"), [("store", [1, 2]), ("k", ["north", "south"]), ("k", [101, 205])])
def test_a_likely_id_is_never_joined_or_averaged(read, column, ids, dates, layout):
    first = DAYS[::2] if dates == "alternate" else DAYS[:30]
    second = {"later": DAYS[30:], "overlapping": DAYS[28:58], "alternate": DAYS[1::2]}.get(dates, first)
    parts = [
        pd.DataFrame({"date": days, column: name, "sales": level + noise(30, level)})
        for days, name, level in zip((first, second), ids, (10, 100), strict=True)
    ]
    table = pd.concat(parts) if layout == "stacked" else pd.concat(parts).sort_index(kind="stable")
    table = table.drop(columns="date") if dates == "none" else table
    for options in ({}, {"duplicates": "mean"}):
        with pytest.raises(UserError, match=f"dataset.id={column} ") as caught:
            read(table, "sales", **options)
        assert "mean" not in str(caught.value)
    assert list(by_id(read(table, id=column)).values()) == [part["sales"].tolist() for part in parts]
    assert read(table, "sales", id="none", duplicates="mean").ids == ()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("weekday", DAYS.day_name()),
        ("jour", np.array(["lun", "mar", "mer", "jeu", "ven", "sam", "dim"])[DAYS.day_of_week]),
        ("x", DAYS.day_of_week),
        ("m", DAYS.month_name()),
        ("category", np.random.default_rng(0).choice(["red", "green", "blue"], 60)),
        ("category", ["low", "mid", "high"] * 20),
        ("status", ["final"] * 50 + ["provisional"] * 10),
        ("weekend", (DAYS.day_of_week > 4).astype(int)),
        ("comment", [f"note {day}" for day in range(60)]),
        ("comment", [""] * 20 + ["strike"] * 3 + [""] * 37),
        ("ticker", ["IBM"] * 60),
        ("unique_id", ["IBM"] * 60),
        ("unique_id", range(60)),
        ("id", range(60)),
    ],
)
def test_a_column_that_describes_one_series_changes_nothing(read, name, cells):
    table = pd.DataFrame({"date": DAYS, "sales": 50 + 30 * (DAYS.day_of_week > 4) + noise(60)})
    described = table.assign(**{name: cells})
    for rows in (described, described[::-1], described.sort_values(name) if name == "weekday" else described):
        assert read(rows, "sales").checksum() == read(table).checksum()


def test_measurements_are_not_offered_as_ids_when_the_time_is_too_coarse(read):
    counts = {name: np.random.default_rng(seed).integers(0, 12, 480) for seed, name in enumerate("abcde")}
    with pytest.raises(UserError, match=r"have the same time"):
        read(pd.DataFrame({"date": DAYS.repeat(8), "v": noise(480)} | counts), "v")


def test_revised_values_are_still_merged(read):
    table = pd.DataFrame({"date": DAYS, "sales": noise(60), "status": "first"})
    revised = pd.concat([table, table[-3:].assign(sales=5.0, status="revised")])
    assert read(revised, duplicates="last").values[-4:, 0].tolist() == [table["sales"][56], 5, 5, 5]


def test_faulty_series_are_listed_and_the_others_kept(read):
    table = pd.DataFrame(
        [(f"s{number}", str(day.date()), str(number)) for number in range(300) for day in DAYS[:3]],
        columns=["unique_id", "ds", "y"],
    )
    table.loc[3, "y"], table.loc[6, "ds"], table.loc[9:11, "y"], table.loc[12, "y"] = "oops", "2023-13-45", "", "inf"
    table.loc[16, ["ds", "y"]] = "2023-01-02", "-1"
    series = read(table)
    assert by_id(series) == {f"s{number}": [number] * 3 for number in (0, *range(6, 300))}
    assert sorted(re.findall(r"'(s\d+)'", notes(series))) == ["s1", "s2", "s3", "s4", "s5"]
    assert series.facts["series_left_out"] == 5
    assert len(series.notes) < 12
    with pytest.raises(UserError, match="Row 5, column 'y': 'oops'"):
        read(table, series="s1")


@pytest.mark.parametrize(
    ("text", "first_time"),
    [
        ('"V1","V2","V3","V4","V5" / "a","1","2","3","4" / "b","5","6","",""', None),
        ("V1,V2,V3,V4,V5 / b,5,6 / a,1,2,3,4", None),
        ("id,dept_id,d_1,d_2,d_3,d_4 / a,x,1,2,3,4 / b,x,,,5,6", None),
        (",0,1,2,3 / a,1,2,3,4 / b,5,6,NA,NA", None),
        ("Page,2024-01-01,2024-01-02,2024-01-03,2024-01-04 / a,1,2,3,4 / b,,,5,6", "2024-01-01"),
        ("Sales /  / shop;Apr 2024;Mar 2024;Feb 2024;Jan 2024;Total / a;4;3;2;1,0;10 / b;;;6;5;11", "2024-01-01"),
        ("State,Land,Lat,1/22/20,1/23/20,1/24/20,1/25/20 / ,a,1.5,1,2,3,4 / ,b,2.5,5,6,,", "2020-01-22"),
        ("Country Name,Unit,1960,1961,1962,1963, / a,t,1,2,3,4, / b,t,..,5,6,..,", "1960-01-01"),
        ("geo,2019Q3,2019Q4,2020Q1,2020Q2 / b,5,6 / a,1,2,3,4 / Total,6,8,3,4", "2019-07-01"),
        ("sku,45292,45293,45294,45295 / a,1,2,3,4 / b,5,6,,", "2024-01-01"),
        ("2004,2003,2002,2001,Land / 4,3,2,1,a / ,,6,5,b", "2001-01-01"),
        ("V5,V4,V3,V2,V1 / 4,3,2,1,a / ,,6,5,b", None),
        ("Land,2001,2002,2003,2004 / ,kg,kg,kg,kg / a,1,2,3,4 / b,5,6,,", "2001-01-01"),
        ("sku,X2020.01.01,X2020.02.01,X2020.03.01,X2020.04.01 / a,1,2,3,4 / b,5,6,,", "2020-01-01"),
    ],
)
def test_a_series_in_each_row(read, text, first_time):
    series = read(text)
    assert by_id(series) == {"a": [1, 2, 3, 4], "b": [5, 6]}
    assert series.facts["missing_cells"] == 0
    assert series.time is None if first_time is None else series.time[0] == pd.Timestamp(first_time)


def test_ragged_rows_need_no_header(read):
    lengths = {"a": 3, "b": 12, "c": 9, "d": 9}
    text = " / ".join(",".join([name, *map(str, noise(length))]) for name, length in lengths.items())
    assert by_id(read(text)) == {name: noise(length).tolist() for name, length in lengths.items()}


@pytest.mark.parametrize("lead", [{"date": DAYS}, {"Time": range(60)}, {"label": ["a", "b", "b"] * 20}, {}])
def test_numbered_channels_are_not_steps(read, lead):
    table = pd.DataFrame(lead | {f"V{number}": noise(60, number) for number in range(1, 12)})
    assert read(table, "V3").values[:, 0].tolist() == noise(60, 3).tolist()


@pytest.mark.parametrize(
    ("frequency", "start", "step", "season"),
    [
        ("yearly", "1600-01-01", "YS", 1),
        ("quarterly", "1990-04-01", "QS", 4),
        ("monthly", "2023-11-30", "ME", 12),
        ("weekly", "2020-01-06", "7D", 52),
        ("half_hourly", "2020-01-01 23:30:01", "30min", 48),
        ("10_minutes", "2020-01-01", "10min", 144),
    ],
)
def test_a_tsf_header_gives_times_and_season(read, frequency, start, step, season):
    stamp = pd.Timestamp(start).strftime("%Y-%m-%d %H-%M-%S")
    series = read(f"{STARTS}@frequency {frequency} / @missing true / @data / T1:{stamp}:1,?,3,4", missing="ffill")
    assert (by_id(series), series.facts["season"]) == ({"T1": [1, 1, 3, 4]}, season)
    assert series.time.equals(pd.date_range(start, periods=4, freq=step))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_tsf_file_may_be_saved_again_by_an_editor(tmp_path, encoding, ending):
    (tmp_path / "many.txt").write_text("# Données\n" + (CASES / "many.tsf").read_text(), encoding, newline=ending)
    assert load_file(tmp_path / "many.txt").checksum() == load_file(CASES / "many.tsf").checksum()


def test_a_tsf_file_needs_no_start_times_and_survives_bad_lines(read):
    series = read(f"{TSF}@data / 007:1,2 / # remark / b:?,? /  / c:1,x / d / e:3,4,5")
    assert (by_id(series), series.time) == ({"007": [1, 2], "e": [3, 4, 5]}, None)
    assert "'c'. Row 9, column 'value': 'x'" in notes(series)
    assert "Left out 2 series, 'b', 'd'" in notes(series)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("unique_id,ds,y / a,1,1 / a,2,2 / b,1,3", {"series": "c"}, "No series 'c' (dataset.series=...). Present: 'a'"),
        ("unique_id,ds,y / a,1,1 / ,2,2 / b,1,3 / ,2,4", {}, "Row 3, column 'unique_id': '' (and 1 more) names no"),
        ("unique_id,ds,y / a,1,x / a,2,2 / b,1,x", {"target": "y"}, "Row 2, column 'y': 'x'"),
        ("unique_id,ds,y / a,1,1 / a,2, / b,1,3", {"missing": "error"}, "Row 3, column 'y' is missing"),
        ("unique_id,ds,y / a,01/02/2024,1 / a,01/03/2024,1 / b,01/02/2024,1", {}, "dataset.date_order="),
        ("date,v / 2024-01-01,1", {"series": "a"}, "dataset.id="),
        ("date,v / 2024-01-01,1", {"id": "shop"}, "No column 'shop' (dataset.id=...)"),
        ("store,date,v / 1,2024-01-01,1", {}, "If 'store' names series, also set dataset.id="),
        ("id,2020,2021,2022 / a,1,2,3 / a,4,5,6", {}, "Row 3, column 'id': 'a' is the id of an earlier row"),
        ("id,2020,2021,2022 / a,1,2,3 / b,4,5,6", {"target": "b"}, "dataset.series=b"),
        (TSF + "a:1,2", {}, "no @data line"),
        (TSF + "@data", {}, "0 series"),
        (TSF + "@data / a:1 / a:2", {}, "the id of an earlier series"),
        (STARTS + "@frequency daily / @data / a:soon:1,2", {}, "'soon' is not a start time"),
    ],
)
def test_a_mistake_is_named(read, text, options, message):
    with pytest.raises(UserError, match=re.escape(message)):
        read(text, **options)


def test_a_workbook_and_a_parquet_file_read_as_the_text_does(read, tmp_path):
    long = pd.DataFrame({"unique_id": [1.5] * 3 + [2.5] * 3, "ds": [*DAYS[:3]] * 2, "y": noise(6)})
    wide = long.pivot(index="unique_id", columns="ds", values="y").reset_index()
    for table in (long, wide):
        table.to_excel(tmp_path / "data.xlsx", index=False)
        table.rename(columns=str).to_parquet(tmp_path / "data.parquet")
        for name in ("data.xlsx", "data.parquet"):
            assert load_file(tmp_path / name, "y").checksum() == read(long).checksum()
