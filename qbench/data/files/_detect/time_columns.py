"""Finding the time columns of a table, and reading them as one index."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._clean.numbers import read_numbers
from qbench.data.files._clean.series_ids import Members
from qbench.data.files._detect.cell_kinds import Kind, column_kind, is_time_name
from qbench.data.files._detect.date_numbers import PACKED_DATE, packed_part, read_numeric_times
from qbench.data.files._detect.date_parts import (
    find_date_parts,
    part_named,
    parts_by_name,
    read_date_parts,
    with_years_filled,
    year_among,
)
from qbench.data.files._detect.date_text import Clock, read_dates, span_starts
from qbench.data.files._detect.time_of_day import CLOCK_NAME, holds_clock, with_time_of_day
from qbench.data.files._detect.time_steps import whole_if_possible
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, distinct_rows, holds
from qbench.errors import UserError
from qbench.system._wording import quoted

MONTH_ONLY = r"\d{4}[-/M]\d\d?|[A-Za-z]+[- ]\d{4}"
COUNTER_NAME = r"(?i)ts?|unix(?:time)?|(?:time)?[ _]?step|week|quarter|hour|minute|second"
FEWEST_COUNTED_STEPS = 10


def find_time_columns(table: RawTable, taken: list[int], ids: Sequence[int] = ()) -> list[int]:
    """Find the columns that date the rows, among those that are not `taken`. Empty if there are none.

    It looks for a date with its clock or hour, then for a year with its month and day, then for a name such as "time".
    `ids` are the columns that name the series.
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
    named = [i for i in free if is_time_name(table.names[i]) or packed_part(table.names[i], table.sample[i][0])]
    for position in named:
        # Text such as "3 janvier 2020" is taken too, so that it is refused rather than left unsorted.
        if table.kinds[position] is Kind.TEXT and re.search(r"\d{4}", table.sample[position][0]):
            return [position]
    for position in named:
        if table.kinds[position] is Kind.NUMBER and _is_ordered(table, position):
            return [position]
    for position in free:
        is_named = position in named or re.fullmatch(COUNTER_NAME, table.names[position])
        if is_named and table.kinds[position] is Kind.NUMBER and _counts_steps(table, position, ids):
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
    if clocks:
        halves = [i for i in free if {cell.lower() for cell in table.sample[i]} <= {"am", "pm"}]
        clocks = [clocks[0], *halves[:1]]
    elif "hour" in parts:
        hours = [parts[part] for part in ("hour", "minute") if part in parts]
    else:
        hours = [i for i in free if re.fullmatch(CLOCK_NAME, table.names[i]) and holds_clock(table.sample[i])][:1]
    has_day_column = "day" in parts and table.kinds[parts["day"]] is Kind.NUMBER
    if has_day_column and all(re.fullmatch(MONTH_ONLY, cell) for cell in days):
        return [parts["day"], *hours]
    return clocks or hours


def read_time(
    columns: list[Column],
    table: RawTable,
    options: ReaderOptions,
    report: ReaderReport,
    members: Members | None = None,
    channels: Sequence[Column] = (),
) -> pd.Index:
    """Read the time columns as timestamps, or as plain numbers if they only count steps.

    An empty cell gives NaT or NaN. Times are in their zone if that is known, and in UTC if only their offsets are.
    If all are midnights, they stay dates with no zone. A time that the clocks skip must have nothing in the `channels`.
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
        return whole_if_possible(pd.Index(wall.to_numpy()))[cell_of_row]
    local = pd.DatetimeIndex(wall).as_unit("us").rename(None)
    zone = options.timezone or _stored_zone(first)
    if offsets is not None and not _are_midnights(local):
        if offsets.abs().max() > pd.Timedelta(0):
            report.notes.append("Converted times to UTC by their offsets.")
        local = (local - pd.TimedeltaIndex(offsets)).tz_localize("UTC").tz_convert(zone or "UTC").as_unit("us")
        if zone is None or not _are_midnights(local.tz_localize(None)):
            return local.rename(None)[cell_of_row]
    # In UTC, local midnights would move to another date and be 23 or 25 hours apart twice a year.
    if _are_midnights(local.tz_localize(None)):
        if offsets is not None:
            report.notes.append("Every time is a local midnight, so the dates are kept and the UTC offsets dropped.")
        return local.tz_localize(None).rename(None)[cell_of_row]
    if options.timezone is None:
        return local[cell_of_row]
    return _from_zone(local[cell_of_row], members.of_row, first, channels, options.timezone, report)


def _are_midnights(wall: pd.DatetimeIndex) -> bool:
    """Tell whether no time has a clock. The first few nearly always settle that."""
    return all(times.dropna().is_normalized for times in (wall[:10], wall))


def _stored_zone(column: Column) -> str | None:
    """Name the zone that a Parquet file or a frame keeps with its timestamps, unless it is a mere offset."""
    zone = column.cells.type.tz if pa.types.is_timestamp(column.cells.type) else None
    return zone if zone and zone[0].isalpha() else None


def _read(columns: list[Column], table: RawTable, options: ReaderOptions, report: ReaderReport) -> Clock:
    """Parse the time columns, by their number and type, as local times and their offsets from UTC."""
    first = columns[0]
    if len(columns) > 1:
        return _from_several(columns, table, options, report)
    if pa.types.is_timestamp(first.cells.type):
        return _as_clock(first.cells.to_pandas())
    if options.time_format is None and _kind(first) is Kind.NUMBER:
        return read_numeric_times(first, read_numbers(first, table, options, report), options, report)
    return read_dates(first, options, report)


def _as_clock(times: pd.Series) -> Clock:
    """Split timestamps into their local times and, if they have a zone, their offsets from UTC."""
    if times.dt.tz is None:
        return times, None
    return times.dt.tz_localize(None), times.dt.tz_localize(None) - times.dt.tz_convert(None)


def _kind(column: Column) -> Kind:
    return column_kind(str(cell) for cell in column.cells[:200].to_pylist())


def _is_ordered(table: RawTable, position: int) -> bool:
    """Tell whether a column of numbers can be the time. One that goes up and down is a measurement, like a lap time."""
    cells = pd.Series(table.sample[position]).drop_duplicates()[:20].str.replace(",", ".")
    numbers = pd.to_numeric(cells, errors="coerce").dropna()
    is_date = re.search("(?i)dat[eu]|stamp|^ds$", table.names[position]) is not None
    return is_date or (len(numbers) > 1 and (numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing))


def _counts_steps(table: RawTable, position: int, ids: Sequence[int]) -> bool:
    """Tell whether a column counts steps, in whatever order: its numbers are evenly spaced, and once in each series."""
    cells = table.read([*ids, position], ReaderReport())[0]
    rows = pd.DataFrame({own: column.to_pandas() for own, column in cells.items()})
    numbers = pd.to_numeric(rows[position], errors="coerce").dropna().drop_duplicates().sort_values()
    if len(numbers) < FEWEST_COUNTED_STEPS or rows.duplicated().mean() > 0.05:
        return False
    return bool(numbers.diff().astype(np.float32).value_counts(normalize=True).max() >= 0.75)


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
        joined = pc.binary_join_element_wise(days, *(span_starts(column.text())[0] for column in rest), " ")
        return read_dates(Column(first.name, joined, first.rows), options, report)
    # After a date such as 20240131, four digits are a clock and not a year.
    may_be_years = [first] if len(str(first.cells[0]).strip()) == 8 else columns
    if not dated and year_among(may_be_years) is not None:
        return _as_clock(read_date_parts(columns, numbers, report, options.timezone))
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
    clock = dict(zip(("hour", "minute", "second"), rest, strict=False))
    return _as_clock(with_time_of_day(wall, clock, numbers, options.timezone, report))


def _from_zone(
    wall: pd.DatetimeIndex,
    member: np.ndarray,
    column: Column,
    channels: Sequence[Column],
    zone: str,
    report: ReaderReport,
) -> pd.Index:
    """Place local times in their `zone`. `member` holds the series of each."""
    # Of two rows of a series in the hour that repeats in autumn, the earlier one is on summer time.
    rows = pd.DataFrame({"member": member, "wall": wall})
    own = rows.groupby("member")["wall"]
    rising = own.transform("first") <= own.transform("last")
    repeats = np.where(rising, rows.duplicated(keep="first"), rows.duplicated(keep="last"))

    def on_clock_of(earlier: pd.Timedelta) -> tuple[pd.DatetimeIndex, int]:
        """Read each time on the clock that was in force a little `earlier`. Count those that are then impossible."""
        local = (wall - earlier).tz_localize(zone, ambiguous=~repeats, nonexistent="NaT") + earlier
        faults = int(local.isna().sum() - wall.isna().sum())
        if repeats.any() or earlier:
            faults += int((rows.assign(wall=local).duplicated() & local.notna()).sum())
        return local, faults

    local, faults = on_clock_of(pd.Timedelta(0))
    if faults:
        # Meters label each hour by its end. The hour before the clocks change then ends at 02:00, on the old clock.
        as_ends, faults_as_ends = on_clock_of(pd.Timedelta(1, "us"))
        if faults_as_ends < faults:
            local = as_ends
            report.notes.append("Where the clocks change, the times are those at which each interval ends.")
    bad = local.isna() & wall.notna()
    if channels and bad.any():  # some exports keep an empty row for the hour that is skipped
        bad &= np.any([holds(pc.is_valid(channel.text())) for channel in channels], axis=0)
    if bad.any():
        raise column.refusal(
            bad,
            f"does not exist in dataset.timezone={zone}: the clocks skip it. If the file's clock ignores daylight "
            "saving, leave out dataset.timezone.",
        )
    report.notes.append(f"Converted times from {zone} to UTC.")
    return local
