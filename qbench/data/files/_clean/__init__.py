"""Turning a table's columns into a sorted series with no missing values."""
