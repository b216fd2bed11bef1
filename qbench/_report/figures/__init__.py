"""Figures of runs, tables and forecasts, drawn with Matplotlib."""
