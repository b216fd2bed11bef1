"""Verdicts on a table's results, as data. `_report` puts them into words."""
