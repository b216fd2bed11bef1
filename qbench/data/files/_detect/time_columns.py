"""Finding the time columns of a table, and reading them as one index."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._clean.numbers import read_numbers
from qbench.data.files._clean.series_ids import Members
from qbench.data.files._detect.cell_kinds import Kind, column_kind, is_time_name
from qbench.data.files._detect.date_parts import (
    find_date_parts,
    iso_weeks,
    part_named,
    read_date_parts,
    with_years_filled,
    year_among,
)
from qbench.data.files._detect.date_text import Clock, read_dates
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, distinct_rows
from qbench.errors import UserError
from qbench.system._wording import quoted

PACKED_DATE = r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])"
PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
MONTH_ONLY = r"\d{4}[-/M]\d\d?|[A-Za-z]+[- ]\d{4}"
UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def find_time_columns(table: RawTable, taken: list[int]) -> list[int]:
    """A date column with its clock or hour column, or a year with its month and day, or a column named as time."""
    free = [position for position in range(len(table.names)) if position not in taken]
    parts = {part: position for position in reversed(free) if (part := part_named(table.names[position]))}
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
        if "day" in parts and parts["day"] in numeric and all(re.fullmatch(MONTH_ONLY, cell) for cell in days):
            within_day = [parts["day"], *([] if clocks else within_day)]
        return [date, *within_day] if not has_clock and len(set(days)) < len(days) else [date]
    if spread := find_date_parts(table, free):
        return spread
    named = [i for i in free if is_time_name(table.names[i]) or _packed_part(table.names[i], table.sample[i][0])]
    # Text such as "3 janvier 2020" is taken too, so that it is refused rather than left unsorted.
    spelled = [i for i in named if table.kinds[i] is Kind.TEXT and re.search(r"\d{4}", table.sample[i][0])]
    return (spelled + [position for position in named if position in numeric and _is_ordered(table, position)])[:1]


def read_time(
    columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport, members: Members | None = None
) -> pd.Index:
    """Timestamps, or plain numbers if the column only counts steps. NaT or NaN where a cell is empty."""
    columns = with_years_filled(columns, report)
    first = columns[0]
    members = members or Members.one(len(first.rows))
    cell_of_row: np.ndarray | slice = slice(None)
    if members.column is not None:
        # Many series share their dates, so each is parsed once.
        cell_of_row, distinct = distinct_rows(columns)
        columns = [Column(column.name, column.cells.take(distinct), column.rows[distinct]) for column in columns]
    wall, offsets = members.reading(lambda cells: _read(cells, table, options, report), columns, report, cell_of_row)
    if pd.api.types.is_float_dtype(wall):
        return pd.Index(wall.to_numpy()[cell_of_row])
    local = pd.DatetimeIndex(wall).as_unit("us").rename(None)
    stated = local.dropna()
    # In UTC, local midnights would move to another date and be 23 or 25 hours apart twice a year.
    if (stated == stated.normalize()).all():
        if offsets is not None:
            report.notes.append("Every time is a local midnight, so the dates are kept and the UTC offsets dropped.")
        return local[cell_of_row]
    if offsets is not None:
        if offsets.abs().max() > pd.Timedelta(0):
            report.notes.append("Converted times to UTC by the offsets in the file.")
        return (local - pd.TimedeltaIndex(offsets)).tz_localize("UTC").as_unit("us").rename(None)[cell_of_row]
    if options.timezone is None:
        return local[cell_of_row]
    return _from_zone(local[cell_of_row], members.of_row, first, options.timezone, report)


def _read(columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport) -> Clock:
    first = columns[0]
    if len(columns) > 1:
        return _from_several(columns, table, options, report)
    if pa.types.is_timestamp(first.cells.type):
        wall = first.cells.to_pandas()
        if wall.dt.tz is None:
            return wall, None
        return wall.dt.tz_localize(None), wall.dt.tz_localize(None) - wall.dt.tz_convert(None)
    if options.time_format is None and _kind(first) is Kind.NUMBER:
        numbers = read_numbers(first, table, options, report)
        wall = _from_numbers(first, numbers, report)
        return pd.Series(numbers) if wall is None else wall, None
    return read_dates(first, options, report)


def _kind(column: Column) -> Kind:
    return column_kind(str(cell) for cell in column.cells[:200].to_pylist())


def _packed_part(name: str, cell: str) -> str | None:
    """201905 is a week, and 20194 a quarter, only in a column that is named so."""
    part = part_named(re.sub("(?i)year|yyyy", "", name))
    digits = {"week": r"[0-5]\d", "quarter": "0?[1-4]"}.get(part or "")
    return part if digits and re.fullmatch(r"(?:19|20)\d\d" + digits, cell) else None


def _is_ordered(table: RawTable, position: int) -> bool:
    """A column named "time" that goes up and down is a measurement, such as a lap time."""
    cells = pd.Series(table.sample[position]).drop_duplicates()[:20].str.replace(",", ".")
    numbers = pd.to_numeric(cells, errors="coerce").dropna()
    is_date = re.search("(?i)dat[eu]|stamp", table.names[position]) is not None
    return is_date or (len(numbers) > 1 and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing))


def _from_numbers(column: Column, numbers: np.ndarray, report: ReaderReport) -> pd.Series | None:
    values = pd.Series(numbers)
    low, high, whole = values.min(), values.max(), bool((values.dropna() % 1 == 0).all())
    wall, meaning = None, ""
    if whole and (part := _packed_part(column.name, f"{low:.0f}")):
        year, number = divmod(values, 100 if low > 1e5 else 10)
        if part == "week":
            wall = iso_weeks(year, number)
        else:
            wall = pd.to_datetime({"year": year, "month": 3 * number - 2, "day": 1}, errors="coerce")
        meaning = "years with their ISO weeks" if part == "week" else "years with their quarters"
        if (bad := (wall.isna() & values.notna()).to_numpy()).any():
            raise column.unreadable(bad, f"is not a year followed by its {part}.")
    elif whole and high <= 2200 and low >= (1000 if part_named(column.name) == "year" else 1600):
        wall, meaning = pd.to_datetime(values.astype("Int64").astype("str"), format="%Y"), "years"
    elif whole and 1e5 < low <= high < 1e14 and re.match(PACKED_DATE, digits := f"{low:.0f}"):
        spelling = PACKED_FORMATS.get(len(digits), "%Y%m%d")
        packed = pd.to_datetime(values.astype("Int64").astype("str"), format=spelling, errors="coerce")
        bad = (packed.isna() & values.notna()).to_numpy()
        if len(digits) == 8 and bad.any():
            raise column.unreadable(bad, "is not a date of the form YYYYMMDD.")
        wall, meaning = (None, "") if bad.any() else (packed, f"dates of the form {spelling}")
    elif 10_000 <= low <= high < 80_000 and re.search("(?i)dat[eu]|^ds$", column.name):
        wall = pd.Timestamp("1899-12-30") + pd.to_timedelta((values * 86400).round(), unit="s")
        meaning = "spreadsheet day numbers, counted from 1899-12-30"
    for unit, scale in UNIX_UNITS.items():
        if wall is None and 1e8 * scale <= low <= high < 5e9 * scale:
            wall, meaning = pd.to_datetime((values * (1e6 / scale)).round(), unit="us"), f"Unix time in {unit}, UTC"
    report.notes.append(f"Read {quoted(column.name)} as {meaning or 'plain numbers that order the rows, not dates'}.")
    return wall


def _from_several(columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport) -> Clock:
    def numbers(column: Column) -> np.ndarray:
        return read_numbers(column, table, options, report)

    dated = [column for column in columns if _kind(column) is Kind.DATE]
    if options.time_format is None and dated:
        # A year says nothing more beside 2019Q4.
        implied = ("year", "quarter", "month", "week")
        columns = [dated[0], *(c for c in columns if c is not dated[0] and part_named(c.name) not in implied)]
    first, rest = columns[0], columns[1:]
    if not rest:
        return _read(columns, table, options, report)
    if options.time_format is not None or _kind(rest[0]) is Kind.CLOCK:
        days = pc.replace_substring_regex(first.text(), r"[T ]00:00:00(\.0+)?$", "")
        joined = pc.binary_join_element_wise(days, *(column.text() for column in rest), " ")
        return read_dates(Column(first.name, joined, first.rows), options, report)
    if not dated and year_among(columns[:1] if len(str(first.cells[0]).strip()) == 8 else columns) is not None:
        return read_date_parts(columns, numbers, report), None
    wall = _read([first], table, options, report)[0]
    if pd.api.types.is_float_dtype(wall):
        raise UserError("Several columns in dataset.time=[...] must be a date and its time, or year, month, day, ...")
    if part_named(rest[0].name) == "day":
        day, rest = rest[0], rest[1:]
        start, wall = wall, wall + pd.to_timedelta(np.clip(numbers(day), 0, 32) - 1, unit="D")
        if (bad := (wall.notna() & ((start.dt.day != 1) | (wall.dt.month != start.dt.month))).to_numpy()).any():
            raise day.unreadable(bad, f"is not a day of the month in {quoted(first.name)}.")
    for column, unit in zip(rest, ("h", "min", "s"), strict=False):
        amounts = numbers(column)
        bad = (amounts < 0) | (amounts > (24 if unit == "h" else 60))
        if bad.any():
            raise column.unreadable(bad, "is out of range for a time of day. Name the time with dataset.time=...")
        wall = wall + pd.to_timedelta(amounts, unit=unit)
    return wall, None


def _from_zone(wall: pd.DatetimeIndex, member: np.ndarray, column: Column, zone: str, report: ReaderReport) -> pd.Index:
    # Of two rows of a series in the hour that repeats in autumn, the earlier one is on summer time.
    rows = pd.DataFrame({"member": member, "wall": wall})
    own = rows.groupby("member")["wall"]
    rising = own.transform("first") <= own.transform("last")
    in_summer = ~np.where(rising, rows.duplicated(keep="first"), rows.duplicated(keep="last"))
    local = wall.tz_localize(zone, ambiguous=in_summer, nonexistent="NaT")
    if (bad := local.isna() & wall.notna()).any():
        raise column.refusal(bad, f"does not exist in dataset.timezone={zone}: the clocks skip it.")
    report.notes.append(f"Converted times from {zone} to UTC.")
    return local.tz_convert("UTC")
