"""Naive forecasts, which learn nothing."""
