"""Reading times that are written as numbers: years, packed dates, a spreadsheet's days and Unix time."""

import re

import numpy as np
import pandas as pd

from qbench.data.files._detect.date_parts import part_named, period_starts
from qbench.data.files._detect.date_text import Clock
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column
from qbench.system._wording import quoted

PACKED_DATE = r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])"
PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
# The parts of a year that may follow its digits, each with the factor that makes room for it, and its last numbers.
RESTARTING_PARTS = (("quarter", 10, (4,)), ("month", 100, (12,)), ("week", 100, (52, 53)), ("day", 1000, (365, 366)))


def read_numeric_times(column: Column, numbers: np.ndarray, options: ReaderOptions, report: ReaderReport) -> Clock:
    """Read numbers as timestamps if they can be any, and note how. Otherwise they stay numbers."""
    values = pd.Series(numbers)
    if found := _as_calendar_dates(column, values):
        report.notes.append(f"Read {quoted(column.name)} as {found[1]}.")
        return found[0], None
    if found := _as_unix_time(values):
        report.notes.append(f"Read {quoted(column.name)} as {found[1]}.")
        # Unix time is in UTC wherever it was recorded, so dataset.timezone only gives it a calendar.
        return found[0], None if options.timezone is None else pd.Series(pd.Timedelta(0), values.index)
    report.notes.append(f"Read {quoted(column.name)} as plain numbers, not dates.")
    return values, None


def _as_calendar_dates(column: Column, values: pd.Series) -> tuple[pd.Series, str] | None:
    """Read numbers as years, packed dates or a spreadsheet's days. Return the dates, and words for what they were."""
    low = values.min()
    high = values.max()
    digits = f"{low:.0f}"
    if found := _as_restarting_parts(values):
        return found
    if (values.dropna() % 1 == 0).all():
        if part := packed_part(column.name, digits):
            return _as_years_with_part(column, values, part)
        first_year = 1000 if part_named(column.name) == "year" else 1600
        if first_year <= low <= high <= 2200:
            return pd.to_datetime(values.astype("Int64").astype("str"), format="%Y"), "years"
        if 1e5 < low <= high < 1e14 and re.match(PACKED_DATE, digits):
            return _as_packed_dates(column, values, len(digits))
    if 10_000 <= low <= high < 80_000 and re.search("(?i)dat[eu]|^ds$", column.name):
        wall = pd.Timestamp("1899-12-30") + pd.to_timedelta((values * 86400).round(), unit="s")
        return wall, "spreadsheet day numbers, counted from 1899-12-30"
    return None


def _as_restarting_parts(values: pd.Series) -> tuple[pd.Series, str] | None:
    """Read numbers such as 202252, 202301 or 2022.12, 2023.01, whose last digits start again with each year."""
    if not 1900 < values.min() <= values.max() < 2_100_000:
        return None
    for part, base, last in RESTARTING_PARTS:
        packed = values if values.min() > 2100 else (values * base).round(6)
        if not 1900 <= packed.min() // base < packed.max() // base <= 2100:
            continue
        year, number = divmod(packed, base)
        if number.max() in last and number.dropna().isin(range(1, max(last) + 1)).all():
            starts = period_starts(year, part, number)
            return (starts, _years_with(part)) if starts.count() == values.count() else None
    return None


def _as_years_with_part(column: Column, values: pd.Series, part: str) -> tuple[pd.Series, str]:
    year, number = divmod(values, 100 if values.min() > 1e5 else 10)
    wall = period_starts(year, part, number)
    bad = (wall.isna() & values.notna()).to_numpy()
    if bad.any():
        raise column.unreadable(bad, f"is not a year followed by its {part}.")
    return wall, _years_with(part)


def _years_with(part: str) -> str:
    return f"years with their {'ISO ' if part == 'week' else ''}{part}s"


def _as_packed_dates(column: Column, values: pd.Series, n_digits: int) -> tuple[pd.Series, str] | None:
    """Read numbers such as 202401 or 20240131. Only those of eight digits are surely meant as dates."""
    spelling = PACKED_FORMATS.get(n_digits, "%Y%m%d")
    wall = pd.to_datetime(values.astype("Int64").astype("str"), format=spelling, errors="coerce")
    bad = (wall.isna() & values.notna()).to_numpy()
    if not bad.any():
        return wall, f"dates of the form {spelling}"
    if n_digits == 8:
        raise column.unreadable(bad, "is not a date of the form YYYYMMDD.")
    return None


def _as_unix_time(values: pd.Series) -> tuple[pd.Series, str] | None:
    """Read numbers as Unix time, in the unit that puts them all between 1973 and 2128."""
    low = values.min()
    high = values.max()
    for unit, scale in UNIX_UNITS.items():
        if 1e8 * scale <= low <= high < 5e9 * scale:
            return pd.to_datetime((values * (1e6 / scale)).round(), unit="us"), f"Unix time in {unit}, UTC"
    return None


def packed_part(name: str, cell: str) -> str | None:
    """Tell whether a number packs a year with its "week" or "quarter", as 201905 does only in a column named so."""
    part = part_named(re.sub("(?i)year|yyyy", "", name))
    digits = {"week": r"[0-5]\d", "quarter": "0?[1-4]"}.get(part or "")
    return part if digits and re.fullmatch(r"(?:19|20)\d\d" + digits, cell) else None
