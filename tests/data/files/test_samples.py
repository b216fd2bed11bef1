"""Publishers' own exports."""

import pytest

from qbench.data.files.load import load_file


@pytest.mark.parametrize(
    ("file", "target", "rows", "oldest", "newest"),
    [
        ("fred_DEXUSEU.csv", "DEXUSEU", 379, 1.1166, 1.184),
        ("ecb_eurofxref-hist.csv", "USD", 389, 1.1193, 1.1838),
        ("bank_of_canada_FX_RATES_DAILY.csv", "FXUSDCAD", 381, 1.2992, 1.254),
        ("yahoo_NSEI.csv", "Close", 432, 11359.900391, 15721.5),
        ("yfinance_NSEI_close_only.csv", "Close", 248, 14018.5, 17354.05078125),
    ],
)
def test_an_export_is_read_with_only_its_target_named(samples, file, target, rows, oldest, newest):
    series = load_file(samples / file, target)
    assert (len(series), series.values[0, 0], series.values[-1, 0]) == (rows, oldest, newest)
    assert "step 1 business day" in series.notes[1]


def test_the_flaws_of_the_jena_weather_file_are_reported(mirror):
    if not (mirror / "weather.zip").is_file():
        pytest.skip("needs weather.zip in the mirror")
    series = load_file(mirror / "weather.zip", "OT")
    assert (series.facts["sentinel_cells"], series.facts["repeated_rows"], len(series)) == (50, 1, 52_645)
    assert series.values.min() > 0
