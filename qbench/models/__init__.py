"""Forecasting models, one a file."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
