"""Forecasting the values that follow a series."""

from dataclasses import replace

import pandas as pd

from qbench._fitting.next_values import forecast_next
from tests.helpers.runs_in_memory import made_up_series, many_series, run


def test_another_scale_or_season_at_forecast_time_gets_a_warning(caplog):
    series = made_up_series()
    fitted = run("dataset=file model=seasonal_naive", series).fits[-1]
    forecast_next(fitted, series, 80)
    assert not caplog.text
    monthly = replace(series, values=1000 * series.values, time=pd.date_range("2000", periods=len(series), freq="MS"))
    forecast_next(fitted, monthly, 80)
    assert "times as much from row to row" in caplog.text
    assert "keeps its season of 7 rows" in caplog.text


def test_a_refit_keeps_the_widths_of_many_series_whose_changes_have_grown():
    series = many_series([100, 100])
    series.values[170:] *= 4
    fitted = run("dataset=file model=persistence", series).fits[-1]
    pd.testing.assert_frame_equal(forecast_next(fitted, series, 80), forecast_next(fitted, series, 80, refit=True))
