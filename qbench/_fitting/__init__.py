"""Fitting one model: check, tune, fit, score and forecast."""
