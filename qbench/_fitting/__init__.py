"""Fitting one model: check, tune, fit, score and forecast.

Start at `pipeline.py`, which does one run and gives a `Fitted` model. `next_values.py` forecasts with one.
"""
