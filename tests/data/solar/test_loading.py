"""Stations, their hourly series and the features loaded from them."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from qbench import paths
from qbench.data.season import find_season
from qbench.data.solar.hourly import hourly_means
from qbench.data.solar.hourly_file import read_hourly
from qbench.data.solar.load import available_stations, load_station
from qbench.data.solar.sources import hourly_series
from qbench.data.solar.stations import find_station, stations
from qbench.errors import MissingData, UserError

OPEN_STATIONS = {"A001", "A201", "BON", "CAB", "DRA", "FPE", "GCR", "NAU", "PSU", "SXF", "TBL"}


@pytest.fixture
def empty_mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("QBENCH_DATA_MIRROR", str(tmp_path / "mirror"))
    return tmp_path / "mirror"


def write_series(code, folder=None, start="2021-03-20", days=4, ghi=100.0, blank=(), omit=()):
    time = pd.date_range(start, periods=24 * days, freq="h").strftime("%Y-%m-%dT%H:%M:%SZ")
    rows = [f"{t},{'' if hour in blank else ghi}\n" for hour, t in enumerate(time) if hour not in omit]
    path = (folder or paths.data_folder()) / "bsrn" / f"{code}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("time_utc,ghi\n" + "".join(rows))
    return path


def channel(series, name):
    return series.values[:, series.position(name)]


def test_the_card_lists_the_papers_thirty_stations_and_nine_others():
    classes = Counter(station.koppen[0] for station in stations().values() if station.in_paper)
    assert classes == {"A": 4, "B": 4, "C": 16, "D": 2, "E": 4}
    assert len(stations()) == 42
    assert stations()["DAA"].elevation == 1287


@pytest.mark.parametrize(("typed", "code"), [("gob", "GOB"), (" e13 ", "E13"), ("bos", "TBL")])
def test_a_station_is_found_in_any_case_and_by_its_archive_code(typed, code):
    assert find_station(typed).code == code


def test_an_unknown_station_lists_the_known_ones():
    with pytest.raises(UserError, match=r"Unknown station 'XYZ'.*ABS, ALE.*TBL"):
        load_station("xyz")


@pytest.mark.slow
def test_importing_the_package_loads_no_heavy_library():
    heavy = "{'torch', 'pennylane', 'mlflow', 'pvlib', 'h5py'}"
    script = f"import sys, qbench.data.solar.build; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=paths.PACKAGE.parent)


@pytest.mark.parametrize(("minutes", "enough"), [(1, 48), (3, 16), (5, 10)])
def test_an_hour_needs_four_fifths_of_its_samples(minutes, enough):
    samples = pd.Series(7.0, index=pd.date_range("2021-01-01", periods=60 // minutes, freq=f"{minutes}min", tz="UTC"))
    assert hourly_means(samples[:enough]).tolist() == [7.0]
    assert hourly_means(samples[: enough - 1]).isna().all()


@pytest.mark.parametrize(
    ("code", "hours", "mean"),
    [
        ("BON", 8697, 166.01),
        ("DRA", 8751, 236.38),
        ("FPE", 8644, 160.68),
        ("GCR", 8667, 176.21),
        ("PSU", 8733, 141.02),
        ("SXF", 8719, 155.66),
        ("TBL", 8723, 188.29),
        ("CAB", 17544, 124.74),
        ("A201", 8784, 200.19),
        ("A001", 4704, 401.01),
        ("NAU", 4461, 246.44),
    ],
)
def test_the_open_files_give_the_reference_hours_and_means(mirror, code, hours, mean):
    ghi = hourly_series(find_station(code)).ghi
    assert ghi.count() == hours
    assert ghi.mean() == pytest.approx(mean, abs=0.005)


@pytest.mark.parametrize("code", ["A201", "A001", "NAU"])
def test_a_weather_stations_hours_are_centred_on_solar_noon(mirror, code):
    series = load_station(code)
    assert abs(np.average(channel(series, "hour_angle"), weights=channel(series, "ghi"))) < 7.5  # half an hour


@pytest.mark.parametrize(("min_altitude", "season"), [(5.0, 1), (-90.0, 24)])
def test_a_polar_station_has_a_daily_season_only_if_its_nights_are_kept(mirror, min_altitude, season):
    assert find_season(load_station("NAU", min_altitude=min_altitude)).rows == season


@pytest.mark.slow
@pytest.mark.parametrize(("code", "nrmse"), [("BON", 34.4), ("DRA", 30.9), ("CAB", 42.7), ("GOB", 26.6)])
def test_persistence_on_the_test_rows_has_the_reference_error(mirror, code, nrmse):
    if code not in available_stations():
        pytest.skip(f"the mirror has no {code}")
    series = load_station(code)
    ghi = channel(series, "ghi")[-253:]
    assert len(series) == 2530
    assert 100 * np.sqrt(np.mean((ghi[32:] - ghi[31:-1]) ** 2)) / ghi[32:].mean() == pytest.approx(nrmse, abs=0.06)


@pytest.mark.parametrize("code", ["PAY", "DAR", "BOU"])
def test_rows_are_daytime_hours_whose_hour_angle_is_zero_at_solar_noon(code):
    write_series(code)
    series = load_station(code, hours=None, min_altitude=10)
    assert " ".join(series.channels) == "ghi hour_angle solar_altitude clear_dni clear_ghi clear_dhi next_clear_ghi"
    assert channel(series, "solar_altitude").min() > 10
    assert abs(channel(series, "hour_angle")).max() < 90
    assert abs(channel(series, "hour_angle")[channel(series, "solar_altitude").argmax()]) <= 7.5


def test_daytime_gaps_are_counted_only_inside_the_span_used():
    write_series("PAY", blank=(1, 10, 84), omit=(11, 25))
    series = load_station("PAY", hours=20)
    assert (series.facts["missing_hours"], series.facts["source"]) == (2, "built")
    assert "2 more in that span are missing" in series.notes[1]


def test_next_clear_ghi_is_that_of_the_following_row_across_nights_gaps_and_the_end():
    write_series("PAY", blank=(10,))
    whole = load_station("PAY", hours=None)
    np.testing.assert_array_equal(channel(whole, "next_clear_ghi")[:-1], channel(whole, "clear_ghi")[1:])
    np.testing.assert_array_equal(load_station("PAY", hours=4).values, whole.values[:4])
    write_series("PAY", blank=(10,), days=5)
    np.testing.assert_allclose(load_station("PAY", hours=len(whole)).values, whole.values)


def test_next_clear_ghi_reaches_past_a_polar_night():
    write_series("ALE", start="2021-09-15", days=30)
    assert channel(load_station("ALE", hours=None), "next_clear_ghi")[-1] > 0


@pytest.mark.parametrize(("days", "found"), [(1, 11), (0, 0)])
def test_too_few_hours_says_how_many_there_are_and_are_needed(days, found):
    write_series("PAY", days=days)
    with pytest.raises(UserError, match=rf"has {found} measured hours.*PAY\.csv; 2,530 are needed"):
        load_station("PAY")


@pytest.mark.parametrize("options", [{"hours": 0}, {"hours": 2.5}, {"min_altitude": 91}, {"min_altitude": "low"}])
def test_a_bad_option_is_named(options):
    with pytest.raises(UserError, match=next(iter(options))):
        load_station("PAY", **options)


def test_a_station_without_data_says_how_to_build_it(empty_mirror):
    with pytest.raises(MissingData, match="qbench data bsrn --station PAY --folder DIR"):
        load_station("pay")


@pytest.mark.parametrize(
    ("code", "opened", "closed"),
    [("ALE", 2004, 2014), ("BOU", 1992, 2016), ("CAR", 1996, 2018), ("CLH", 2000, 2016), ("MAN", 1996, 2013),
     ("REG", 1995, 2011), ("SBO", 2003, 2012), ("ABS", 2021, 2025), ("PAY", 1992, 2025)],
)  # fmt: skip
def test_the_year_suggested_for_a_station_is_one_in_which_it_was_open(empty_mirror, code, opened, closed):
    with pytest.raises(MissingData, match=r"--start (\d{4})-01 --end \1-12") as refusal:
        load_station(code)
    assert opened < int(str(refusal.value)[-7:-3]) < closed


def test_a_built_series_comes_before_the_mirrors_which_comes_before_the_open_file(empty_mirror):
    write_series("BON", empty_mirror, ghi=1.0)
    (empty_mirror / "surfrad-BON-2018.nc").touch()
    assert load_station("BON", hours=5).facts["source"] == "mirror"
    write_series("BON", ghi=2.0)
    assert set(channel(load_station("BON", hours=5), "ghi")) == {2.0}


def test_with_a_mirror_only_stations_really_there_are_available(empty_mirror):
    assert available_stations() == []
    write_series("GOB", empty_mirror)
    write_series("PAY").write_text("never read")
    (empty_mirror / "knmi-348.zip").touch()
    assert available_stations() == ["GOB", "CAB", "PAY"]


def test_without_a_mirror_the_open_stations_are_available(monkeypatch):
    monkeypatch.delenv("QBENCH_DATA_MIRROR")
    assert set(available_stations()) == OPEN_STATIONS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_series_saved_again_by_another_program_reads_the_same(tmp_path, encoding):
    text = '\r\n"GHI", Time_UTC\r\nNA,2021-01-01 02:00+01:00\r\n,\r\n 5.5 ,2021-01-01 00:00\r\n'
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    ghi = read_hourly(tmp_path / "a.csv")
    np.testing.assert_array_equal(ghi, [5.5, np.nan])
    assert ghi.index.hour.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("01/02/2021 10:00,5", "is not a time"),
        ("2021-01-01T10:30,5", "is not the start of an hour"),
        ("2021-01-01T09:00,5", "appears twice"),
        ("2021-01-01T10:00,cloudy", "is not a number"),
        ("2021-01-01T10:00,-999", "is not an irradiance"),
        ("2021-01-01T10:00,5,5", "expected 2 comma-separated fields"),
    ],
)
def test_a_bad_row_of_a_series_is_named_by_its_line(tmp_path, row, complaint):
    (tmp_path / "a.csv").write_text(f"time_utc,ghi\n2021-01-01T09:00,1\n{row}\n")
    with pytest.raises(UserError, match=rf"a\.csv, line 3: .*{complaint}"):
        read_hourly(tmp_path / "a.csv")
