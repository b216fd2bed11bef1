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
    parts_by_name,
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
    """Find the columns that date the rows, among those that are not `taken`. Empty if there are none.

    It looks for a date with its clock or hour, then for a year with its month and day, then for a name such as "time".
    """
    free = table.positions_except(taken)
    dates = [position for position in free if table.kinds[position] is Kind.DATE]
    if not dates:
        dates = [position for position in free if _holds_packed_dates(table, position)]
    if dates:
        date = max(dates, key=lambda position: is_time_name(table.names[position]))
        return [date, *_finer_columns(table, date, free)]
    if spread := find_date_parts(table, free):
        return spread
    named = [i for i in free if is_time_name(table.names[i]) or _packed_part(table.names[i], table.sample[i][0])]
    for position in named:
        # Text such as "3 janvier 2020" is taken too, so that it is refused rather than left unsorted.
        if table.kinds[position] is Kind.TEXT and re.search(r"\d{4}", table.sample[position][0]):
            return [position]
    for position in named:
        if table.kinds[position] is Kind.NUMBER and _is_ordered(table, position):
            return [position]
    return []


def _holds_packed_dates(table: RawTable, position: int) -> bool:
    """Tell whether a column that comes first, or is named as time, holds numbers such as 20240131."""
    if table.kinds[position] is not Kind.NUMBER or not (position == 0 or is_time_name(table.names[position])):
        return False
    return all(re.fullmatch(PACKED_DATE + r"[0-3]\d", cell) for cell in table.sample[position][:20])


def _finer_columns(table: RawTable, date: int, free: list[int]) -> list[int]:
    """Find the columns that tell apart the rows of one date: a clock, an hour and minute, or the day of a month."""
    days = table.sample[date][:20]
    has_clock = any(re.search(r"[1-9]\d?:\d\d|:[1-5]\d", cell) for cell in days)
    if has_clock or len(set(days)) == len(days):
        return []
    parts = parts_by_name(table, free)
    clocks = [position for position in free if table.kinds[position] is Kind.CLOCK]
    hours = []
    if not clocks and "hour" in parts:
        hours = [parts[part] for part in ("hour", "minute") if part in parts]
    has_day_column = "day" in parts and table.kinds[parts["day"]] is Kind.NUMBER
    if has_day_column and all(re.fullmatch(MONTH_ONLY, cell) for cell in days):
        return [parts["day"], *hours]
    return clocks[:1] if clocks else hours


def read_time(
    columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport, members: Members | None = None
) -> pd.Index:
    """Read the time columns as timestamps, or as plain numbers if they only count steps.

    An empty cell gives NaT or NaN. Times with an offset or a `dataset.timezone` are converted to UTC, unless all are
    midnights.
    """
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
    """Parse the time columns, by their number and type, as local times and their offsets from UTC."""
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
        if wall is None:
            return pd.Series(numbers), None
        return wall, None
    return read_dates(first, options, report)


def _kind(column: Column) -> Kind:
    return column_kind(str(cell) for cell in column.cells[:200].to_pylist())


def _packed_part(name: str, cell: str) -> str | None:
    """Tell whether a number packs a year with its "week" or "quarter", as 201905 does only in a column named so."""
    part = part_named(re.sub("(?i)year|yyyy", "", name))
    digits = {"week": r"[0-5]\d", "quarter": "0?[1-4]"}.get(part or "")
    return part if digits and re.fullmatch(r"(?:19|20)\d\d" + digits, cell) else None


def _is_ordered(table: RawTable, position: int) -> bool:
    """Tell whether a column of numbers can be the time. One that goes up and down is a measurement, like a lap time."""
    cells = pd.Series(table.sample[position]).drop_duplicates()[:20].str.replace(",", ".")
    numbers = pd.to_numeric(cells, errors="coerce").dropna()
    is_date = re.search("(?i)dat[eu]|stamp", table.names[position]) is not None
    return is_date or (len(numbers) > 1 and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing))


def _from_numbers(column: Column, numbers: np.ndarray, report: ReaderReport) -> pd.Series | None:
    """Read numbers as times if they can be any, and note how. Return None if they only order the rows."""
    values = pd.Series(numbers)
    found = _as_calendar_dates(column, values)
    if found is None:
        found = _as_unix_time(values)
    if found is None:
        report.notes.append(f"Read {quoted(column.name)} as plain numbers that order the rows, not dates.")
        return None
    wall, meaning = found
    report.notes.append(f"Read {quoted(column.name)} as {meaning}.")
    return wall


def _as_calendar_dates(column: Column, values: pd.Series) -> tuple[pd.Series, str] | None:
    """Read numbers as years, packed dates or a spreadsheet's days. Return the dates, and words for what they were."""
    low = values.min()
    high = values.max()
    digits = f"{low:.0f}"
    if (values.dropna() % 1 == 0).all():
        if part := _packed_part(column.name, digits):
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


def _as_years_with_part(column: Column, values: pd.Series, part: str) -> tuple[pd.Series, str]:
    year, number = divmod(values, 100 if values.min() > 1e5 else 10)
    if part == "week":
        wall = iso_weeks(year, number)
        meaning = "years with their ISO weeks"
    else:
        wall = pd.to_datetime({"year": year, "month": 3 * number - 2, "day": 1}, errors="coerce")
        meaning = "years with their quarters"
    bad = (wall.isna() & values.notna()).to_numpy()
    if bad.any():
        raise column.unreadable(bad, f"is not a year followed by its {part}.")
    return wall, meaning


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


def _from_several(columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport) -> Clock:
    """Join several columns into one time: a date with its clock, the parts of a date, or a date with its hour."""

    def numbers(column: Column) -> np.ndarray:
        return read_numbers(column, table, options, report)

    dated = [column for column in columns if _kind(column) is Kind.DATE]
    if options.time_format is None and dated:
        # A year says nothing more beside 2019Q4.
        implied = ("year", "quarter", "month", "week")
        columns = [dated[0], *(c for c in columns if c is not dated[0] and part_named(c.name) not in implied)]
    first, *rest = columns
    if not rest:
        return _read(columns, table, options, report)
    if options.time_format is not None or _kind(rest[0]) is Kind.CLOCK:
        days = pc.replace_substring_regex(first.text(), r"[T ]00:00:00(\.0+)?$", "")
        joined = pc.binary_join_element_wise(days, *(column.text() for column in rest), " ")
        return read_dates(Column(first.name, joined, first.rows), options, report)
    # After a date such as 20240131, four digits are a clock and not a year.
    may_be_years = [first] if len(str(first.cells[0]).strip()) == 8 else columns
    if not dated and year_among(may_be_years) is not None:
        return read_date_parts(columns, numbers, report), None
    wall = _read([first], table, options, report)[0]
    if pd.api.types.is_float_dtype(wall):
        raise UserError("Several columns in dataset.time=[...] must be a date and its time, or year, month, day, ...")
    if part_named(rest[0].name) == "day":
        day = rest.pop(0)
        start = wall
        wall = start + pd.to_timedelta(np.clip(numbers(day), 0, 32) - 1, unit="D")
        bad = (wall.notna() & ((start.dt.day != 1) | (wall.dt.month != start.dt.month))).to_numpy()
        if bad.any():
            raise day.unreadable(bad, f"is not a day of the month in {quoted(first.name)}.")
    for column, unit in zip(rest, ("h", "min", "s"), strict=False):
        amounts = numbers(column)
        bad = (amounts < 0) | (amounts > (24 if unit == "h" else 60))
        if bad.any():
            raise column.unreadable(bad, "is out of range for a time of day. Name the time with dataset.time=...")
        wall = wall + pd.to_timedelta(amounts, unit=unit)
    return wall, None


def _from_zone(wall: pd.DatetimeIndex, member: np.ndarray, column: Column, zone: str, report: ReaderReport) -> pd.Index:
    """Convert the local times of a `zone` to UTC. `member` holds the series of each."""
    # Of two rows of a series in the hour that repeats in autumn, the earlier one is on summer time.
    rows = pd.DataFrame({"member": member, "wall": wall})
    own = rows.groupby("member")["wall"]
    rising = own.transform("first") <= own.transform("last")
    in_summer = ~np.where(rising, rows.duplicated(keep="first"), rows.duplicated(keep="last"))
    local = wall.tz_localize(zone, ambiguous=in_summer, nonexistent="NaT")
    bad = local.isna() & wall.notna()
    if bad.any():
        raise column.refusal(bad, f"does not exist in dataset.timezone={zone}: the clocks skip it.")
    report.notes.append(f"Converted times from {zone} to UTC.")
    return local.tz_convert("UTC")
