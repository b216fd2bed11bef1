"""Finding the time columns of a table, and reading them as one index."""

import contextlib
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files.cells import MONTH, Kind, column_kind, is_time_name
from qbench.data.files.dates import Clock, read_dates
from qbench.data.files.numbers import read_numbers
from qbench.data.files.options import Options
from qbench.data.files.report import Report, listed, quoted
from qbench.data.files.table import Column, Table
from qbench.errors import UserError

PARTS = {
    "year": "year|yyyy|yr|jahr",
    "month": "month|mo|mm|monat",
    "day": "day|dy|dd|tag",
    "hour": "hour|hh|hr|stunde",
    "minute": "minute",
}
PACKED_DATE = r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])"
PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def find_time_columns(table: Table, taken: list[int]) -> list[int]:
    """A date column with its clock or hour column, or a year with its month and day, or a column named as time."""
    free = [position for position in range(len(table.names)) if position not in taken]
    parts = {part: position for position in reversed(free) if (part := _part(table.names[position]))}
    numeric = [position for position in free if table.kinds[position] is Kind.NUMBER]
    dates = [position for position in free if table.kinds[position] is Kind.DATE] or [
        position
        for position in numeric
        if (position == 0 or is_time_name(table.names[position]))
        and all(re.fullmatch(PACKED_DATE + r"[0-3]\d", cell) for cell in table.sample[position][:20])
    ]
    if dates:
        date = max(dates, key=lambda position: is_time_name(table.names[position]))
        clocks = [position for position in free if table.kinds[position] is Kind.CLOCK]
        days = table.sample[date][:20]
        has_clock = any(re.search(r"[1-9]\d?:\d\d|:[1-5]\d", cell) for cell in days)
        within_day = clocks[:1] or [parts[part] for part in ("hour", "minute") if "hour" in parts and part in parts]
        return [date, *within_day] if not has_clock and len(set(days)) < len(days) else [date]
    if "year" in parts:
        count = next((index for index, part in enumerate(PARTS) if part not in parts), len(PARTS))
        return [parts[part] for part in list(PARTS)[:count]]
    named = [position for position in free if is_time_name(table.names[position])]
    # Text such as "3 janvier 2020" is taken too, so that it is refused rather than left unsorted.
    spelled = [i for i in named if table.kinds[i] is Kind.TEXT and re.search(r"\d{4}", table.sample[i][0])]
    return (spelled + [position for position in named if position in numeric and _is_ordered(table, position)])[:1]


def read_time(columns: list[Column], table: Table, options: Options, report: Report) -> pd.Index:
    """Timestamps, or plain numbers if the column only counts steps. NaT or NaN where a cell is empty."""
    first = columns[0]
    offsets = None
    if len(columns) > 1:
        wall, offsets = _from_several(columns, table, options, report)
    elif pa.types.is_timestamp(first.cells.type):
        wall = first.cells.to_pandas()
        if wall.dt.tz is not None:
            wall, offsets = wall.dt.tz_localize(None), wall.dt.tz_localize(None) - wall.dt.tz_convert(None)
    elif options.time_format is None and _kind(first) is Kind.NUMBER:
        numbers = read_numbers(first, table, options, report)
        wall = _from_numbers(first, numbers, report)
        if wall is None:
            return pd.Index(numbers)
    else:
        wall, offsets = read_dates(first, options, report)
    return _on_one_clock(pd.DatetimeIndex(wall).as_unit("us"), offsets, first, options, report).rename(None)


def _kind(column: Column) -> Kind:
    return column_kind(str(cell) for cell in column.cells[:200].to_pylist())


def _part(name: str) -> str | None:
    return next((part for part, pattern in PARTS.items() if re.fullmatch(pattern, name, re.I)), None)


def _is_ordered(table: Table, position: int) -> bool:
    """A column named "time" that goes up and down is a measurement, such as a lap time."""
    cells = pd.Series(table.sample[position]).drop_duplicates()[:20].str.replace(",", ".")
    numbers = pd.to_numeric(cells, errors="coerce").dropna()
    is_date = re.search("(?i)dat[eu]|stamp", table.names[position]) is not None
    return is_date or (len(numbers) > 1 and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing))


def _from_numbers(column: Column, numbers: np.ndarray, report: Report) -> pd.Series | None:
    values = pd.Series(numbers)
    low, high, whole = values.min(), values.max(), bool((values.dropna() % 1 == 0).all())
    wall, meaning = None, ""
    if whole and high <= 2200 and low >= (1000 if _part(column.name) == "year" else 1600):
        wall, meaning = pd.to_datetime(values.astype("Int64").astype("str"), format="%Y"), "years"
    elif whole and 1e5 < low <= high < 1e14 and re.match(PACKED_DATE, digits := f"{low:.0f}"):
        spelling = PACKED_FORMATS.get(len(digits), "%Y%m%d")
        packed = pd.to_datetime(values.astype("Int64").astype("str"), format=spelling, errors="coerce")
        bad = (packed.isna() & values.notna()).to_numpy()
        if len(digits) == 8 and bad.any():
            raise column.refusal(bad, "is not a date of the form YYYYMMDD.")
        wall, meaning = (None, "") if bad.any() else (packed, f"dates of the form {spelling}")
    elif 10_000 <= low <= high < 80_000 and re.search("(?i)dat[eu]", column.name):
        wall = pd.Timestamp("1899-12-30") + pd.to_timedelta((values * 86400).round(), unit="s")
        meaning = "spreadsheet day numbers, counted from 1899-12-30"
    for unit, scale in UNIX_UNITS.items():
        if wall is None and 1e8 * scale <= low <= high < 5e9 * scale:
            wall, meaning = pd.to_datetime((values * (1e6 / scale)).round(), unit="us"), f"Unix time in {unit}, UTC"
    report.notes.append(f"Read {quoted(column.name)} as {meaning or 'plain numbers that order the rows, not dates'}.")
    return wall


def _from_several(columns: list[Column], table: Table, options: Options, report: Report) -> Clock:
    first, rest = columns[0], columns[1:]
    if options.time_format is not None or _kind(rest[0]) is Kind.CLOCK:
        days = pc.replace_substring_regex(first.text(), r"[T ]00:00:00(\.0+)?$", "")
        joined = pc.binary_join_element_wise(days, *(column.text() for column in rest), " ")
        return read_dates(Column(first.name, joined, first.rows), options, report)
    if _part(first.name) == "year" or (_kind(first) is Kind.NUMBER and len(str(first.cells[0]).strip()) == 4):
        fields = [_part_numbers(column, table, options, report) for column in columns]
        parts = pd.DataFrame({"day": 1} | dict(zip([*PARTS, "second"], fields, strict=False)))
        wall = pd.to_datetime(parts, errors="coerce")
        bad = (wall.isna() & parts.notna().all(axis=1)).to_numpy()
        if bad.any():
            raise first.refusal(bad, f"makes no date with {listed([column.name for column in rest])}.")
        return wall, None
    days = read_time([first], table, options, report)
    if not isinstance(days, pd.DatetimeIndex):
        raise UserError("Several columns in dataset.time=[...] must be a date and its time, or year, month, day, ...")
    wall = pd.Series(days.tz_convert(options.timezone).tz_localize(None) if days.tz else days)
    for column, unit in zip(rest, ("h", "min", "s"), strict=False):
        numbers = read_numbers(column, table, options, report)
        bad = (numbers < 0) | (numbers > (24 if unit == "h" else 60))
        if bad.any():
            raise column.refusal(bad, "is out of range for a time of day. Name the time with dataset.time=...")
        wall = wall + pd.to_timedelta(numbers, unit=unit)
    return wall, None


def _part_numbers(column: Column, table: Table, options: Options, report: Report) -> np.ndarray:
    if re.fullmatch(MONTH, str(column.cells[0]).strip(), re.I):
        with contextlib.suppress(ValueError):
            return pd.to_datetime(column.text().to_pandas().str[:3], format="%b").dt.month.to_numpy()
    return read_numbers(column, table, options, report)


def _on_one_clock(
    wall: pd.DatetimeIndex, offsets: pd.Series | None, column: Column, options: Options, report: Report
) -> pd.DatetimeIndex:
    stated = wall.dropna()
    # In UTC, local midnights would move to another date and be 23 or 25 hours apart twice a year.
    if (stated == stated.normalize()).all():
        if offsets is not None:
            report.notes.append("Every time is a local midnight, so the dates are kept and the UTC offsets dropped.")
        return wall
    if offsets is not None:
        if offsets.abs().max() > pd.Timedelta(0):
            report.notes.append("Converted times to UTC by the offsets in the file.")
        return (wall - pd.TimedeltaIndex(offsets)).tz_localize("UTC").as_unit("us")
    if options.timezone is None:
        return wall
    # Of two rows in the hour that repeats in autumn, the earlier one is on summer time.
    in_summer = ~wall.duplicated(keep="first" if stated[0] <= stated[-1] else "last")
    local = wall.tz_localize(options.timezone, ambiguous=in_summer, nonexistent="NaT")
    if (bad := local.isna() & wall.notna()).any():
        raise column.refusal(bad, f"does not exist in dataset.timezone={options.timezone}: the clocks skip it.")
    report.notes.append(f"Converted times from {options.timezone} to UTC.")
    return local.tz_convert("UTC")
