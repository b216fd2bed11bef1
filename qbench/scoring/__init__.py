"""Measuring forecasts: error metrics, prediction intervals, and statistical tests between models."""
