"""Parsing dates that are written as text, in any usual spelling."""

import contextlib
import re
import warnings

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.tseries.api import guess_datetime_format

from qbench.data.files._detect.cell_kinds import DATE, MONTH, span_joiner
from qbench.data.files._detect.date_parts import iso_weeks, part_named
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column
from qbench.errors import UserError
from qbench.system._wording import quoted

OFFSET = r"(?i)(:\d\d(?:[.,]\d+)?(?: ?[ap]m)?|T\d{4,6}) ?(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)$"
THREE_NUMBERS = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b,?"
ORDERS = {"dmy": r"\3-\2-\1", "mdy": r"\3-\1-\2", "ymd": r"\1-\2-\3"}
ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
QUARTER_MONTHS = {"1": "01", "2": "04", "3": "07", "4": "10"}
SAMPLE_CELLS = 24
NOT_A_DATE = (
    "is not a date. Correct it, or give the spelling, as in dataset.time_format='%d.%m.%Y'. "
    "If the rows are one series, oldest first, dataset.time=none keeps their order."
)
# Periods as statistical offices write them, the longest first. Month 13 is the year's average.
PERIODS = (
    r"\d{4}(?:[- ]?M13)?",
    r"\d{4}[-/ ]?Q[1-4]|Q[1-4][-/ ]?\d{4}",
    rf"\d{{4}}[-/ ]?{MONTH}|{MONTH}[-/ ]?\d{{4}}|\d{{4}}(?:[-/]|[- ]?M)(?:0?[1-9]|1[0-2])",
)

# The time on the local clock, and its offset from UTC if the file states one.
Clock = tuple[pd.Series, pd.Series | None]


def read_dates(column: Column, options: ReaderOptions, report: ReaderReport) -> Clock:
    """Parse a column of dates, and return their local times with their offsets from UTC, if the file states any.

    Dates that could be day first or month first are refused unless `options` say which.
    """
    if options.time_format is None and not options.missing_values and pa.types.is_string(column.cells.type):
        with contextlib.suppress(pa.ArrowInvalid):  # most files have ISO times, and no cell that needs trimming
            return column.cells.cast(pa.timestamp("us")).to_pandas(), None
    cells, joiner = span_starts(column.text(options.missing_values))
    if joiner:
        report.notes.append(f"Dated each span in {quoted(column.name)} by its start.")
    if options.time_format is None:
        cells = _with_named_period(column.name, cells)
        with contextlib.suppress(pa.ArrowInvalid):
            return cells.cast(pa.timestamp("us")).to_pandas(), None
        cells = _with_colons(_with_split_years_dated(cells))
    text = _shortest_periods(column.name, cells.to_pandas().astype("str"), report)
    present = text.notna()
    text, offsets = _split_offsets(column, text)
    if options.time_format is None:
        wall = _parse(column, text.where(text.str.match(DATE)), options.date_order, report)
    else:
        try:
            spelling = str(options.time_format).replace("%z", "").strip()
            if joiner.startswith(" "):
                spelling = spelling.partition(joiner)[0]
            wall = pd.to_datetime(text, format=spelling, errors="coerce", utc=True).dt.tz_localize(None)
        except (ValueError, re.error) as error:
            raise UserError(f"dataset.time_format={options.time_format} is not a strptime format: {error}") from error
    bad = (present & wall.isna()).to_numpy()
    if bad.any():
        mismatch = f"does not fit dataset.time_format={options.time_format}."
        raise column.unreadable(bad, mismatch if options.time_format else NOT_A_DATE)
    return wall, offsets


def span_starts(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, str]:
    """Cut spans of time down to their starts. Also return the text that joined them to their ends, or "" if none."""
    sample = cells[:SAMPLE_CELLS].drop_null().to_pylist()
    if not sample:
        return cells, ""
    if joiner := span_joiner(sample[0]):
        mark = joiner[0]
        within_start = sample[0][: joiner.start()].count(mark)
    elif _has_ends_for_offsets(sample):
        mark = "-"
        within_start = sample[0].count(mark) - 1
    else:
        return cells, ""
    pattern = rf"^((?:.*?{mark}){{{within_start}}}.*?){mark}.*$"
    return pc.replace_substring_regex(cells, pattern, r"\1"), mark


def _has_ends_for_offsets(sample: list[str]) -> bool:
    """Tell 10:00-11:00, whose end moves on with its start, from 10:00-05:00, which has an offset from UTC."""
    found = (re.search(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)$", cell) for cell in sample)
    clocks = {tuple(map(int, match.groups())) for match in found if match}
    lengths = {(60 * (end_hour - hour) + end_minute - minute) % 1440 for hour, minute, end_hour, end_minute in clocks}
    return len(clocks) > 2 and len(lengths) == 1


def _with_colons(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Respell the clocks 13.30, 13.30.00 and 13h30 after a date, if the first cells have any."""
    clock = r"(\d,?[T ]+\d\d?)[.h]([0-5]\d)"
    if not pc.any(pc.match_substring_regex(cells[:SAMPLE_CELLS], rf"{clock}(?:\.\d\d)?$")).as_py():
        return cells
    cells = pc.replace_substring_regex(cells, rf"{clock}\.(\d\d)$", r"\1:\2:\3")
    return pc.replace_substring_regex(cells, rf"{clock}$", r"\1:\2")


def _with_split_years_dated(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Date years such as 2010-11 and 2011/2012 by their first year, if all are such. Otherwise 2010-11 is a month."""
    split = r"^(\d{4})[-/](?:\d\d)?(\d\d)$"
    if not pc.all(pc.match_substring_regex(cells[:SAMPLE_CELLS], split)).as_py():
        return cells
    found = [re.match(split, cell) for cell in pc.unique(cells).drop_null().to_pylist()]
    if len(found) > 1 and all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in found):
        return pc.replace_substring_regex(cells, split, r"\1-01-01")
    return cells


def _shortest_periods(name: str, text: pd.Series, report: ReaderReport) -> pd.Series:
    """Blank the years and quarters that sum up the shorter periods of their column, if those are most of its rows."""
    if not text.dropna()[:1].str.fullmatch("|".join(PERIODS), case=False).any():
        return text
    years, quarters, months = (text.str.fullmatch(period, case=False) for period in PERIODS)
    shorter, longer = (months, years | quarters) if months.any() else (quarters, years)
    if not 1 < longer.sum() < shorter.sum():  # a single one is more likely mistyped
        return text
    report.notes.append(
        f"Read the {'months' if months.any() else 'quarters'} in {quoted(name)}. "
        f"Longer periods, such as {quoted(text[longer].iloc[0])}, get no time."
    )
    return text.mask(longer)


def _with_named_period(name: str, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Respell 2019-03 as a week or a quarter if the column is called so. Otherwise it is March."""
    part = part_named(re.sub("(?i)year", "", name))
    if part == "week":
        return pc.replace_substring_regex(cells, r"^(\d{4})[-/](\d\d?)$", r"\1W\2")
    numbered = r"^(\d{4})[-/]0?([1-4])$"
    if part == "quarter" and pc.all(pc.match_substring_regex(cells, numbered)).as_py():
        return pc.replace_substring_regex(cells, numbered, r"\1Q\2")
    return cells


def _split_offsets(column: Column, text: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Cut the offsets from UTC off the times, and return both. Either every time has one, or none has."""
    stated = text.str.count(OFFSET) > 0
    if not stated.any():
        return text, None
    unstated = (text.str.match(DATE) & ~stated).to_numpy()
    if unstated.any():
        raise column.refusal(unstated, "has no UTC offset, while other rows have one. Write all times in one way.")
    zones = text.where(stated).str.replace(OFFSET.replace("(?i)", "(?i)^.*?"), r"\2", regex=True)
    minutes = zones.map({zone: _offset_minutes(zone) for zone in zones.dropna().unique()})
    return text.str.replace(OFFSET, r"\1", regex=True), pd.to_timedelta(minutes, unit="min")


def _offset_minutes(zone: str) -> int:
    digits = "".join(filter(str.isdigit, zone)) or "0"
    has_minutes = len(digits) > 2
    minutes = 60 * int(digits[:-2]) + int(digits[-2:]) if has_minutes else 60 * int(digits)
    return -minutes if "-" in zone else minutes


def _parse(column: Column, text: pd.Series, order: str, report: ReaderReport) -> pd.Series:
    """Rewrite quarters, weeks, months and two-digit years in a usual form, and parse the result."""
    text = text.str.replace(r"^(?i:mon|tue|wed|thu|fri|sat|sun)[a-zA-Z]*,? ", "", regex=True)
    first = next(iter(text.dropna()[:1]), "")
    if "Q" in first.upper():
        text = text.str.upper().str.replace(r"^(\d)Q", r"Q\1", regex=True)
        text = text.str.replace(r"^(Q\d)[-/' ]?(69|[7-9]\d)$", r"19\2\1", regex=True)
        text = text.str.replace(r"^(Q\d)[-/' ]?(\d\d)$", r"20\2\1", regex=True)
        text = text.str.replace(r"^(Q\d)[-/' ]?(\d{4})$", r"\2\1", regex=True)
        quarters = text.str.replace(r"^\d{4}[-/:._ ]?Q", "", regex=True)
        text = text.str[:4] + "-" + quarters.map(QUARTER_MONTHS).astype("str")
    elif re.search(r"(?i)W\d", first):
        text = text.str.upper().str.replace(r"^(W\d\d?)[-/ ](\d{4})$", r"\2\1", regex=True)
        parts = text.str.extract(r"^(\d{4})[-/_ ]?W(\d\d?)(?:-(\d))?$").astype(float)
        return iso_weeks(parts[0], parts[1], parts[2].fillna(1))
    text = text.str.replace(r"^(\d{4})[- ]?M(\d\d?)$", r"\1-\2", regex=True)
    text = text.str.replace(r"^(\d\d?)[-/](\d{4})$", r"\2-\1", regex=True)
    short_year = rf"(?i)^((?:\d\d?[-/. ]*)?{MONTH}[-/, ]*)"
    if text.str.match(short_year + r"\d\d(?:$| \d\d?:)").any():
        report.notes.append(f"Read two-digit years in {quoted(column.name)} as 1969 to 2068.")
        text = text.str.replace(short_year + r"(69|[7-9]\d)($| \d\d?:)", r"\1 19\2\3", regex=True)
        text = text.str.replace(short_year + r"(\d\d)($| \d\d?:)", r"\1 20\2\3", regex=True).str.replace("- ", "-")
    if text.str.match(THREE_NUMBERS).any():
        return _parse_three_numbers(column, text, order, report)
    return _parse_unambiguous(text)


def _parse_three_numbers(column: Column, text: pd.Series, order: str, report: ReaderReport) -> pd.Series:
    """Parse dates such as 01/02/2024. With `order` "auto", all the orders that fit must give the same dates."""
    numeric = text.str.match(THREE_NUMBERS)
    short_year = text.str.match(r"^\d\d?[-/.]\d\d?[-/.]\d\d\b").any()
    if order == "auto":
        days = text[numeric].str.replace(THREE_NUMBERS + ".*", r"\1-\2-\3", regex=True).drop_duplicates()
        readings = {
            name: pd.to_datetime(_year_first(days, name), format="%Y-%m-%d", errors="coerce") for name in ORDERS
        }
        failures = {name: reading.isna().sum() for name, reading in readings.items()}
        spans = {name: reading.max() - reading.min() for name, reading in readings.items()}
        fitting = [name for name in ("dmy", "mdy") if failures[name] == min(failures["dmy"], failures["mdy"])]
        # Nearly every 31/01/24 is also a valid year-first date, so that counts only if it packs the dates closer.
        if short_year and not failures["ymd"] and (failures[fitting[0]] or spans["ymd"] < spans[fitting[0]]):
            fitting.append("ymd")
        if not all(readings[name].equals(readings[fitting[0]]) for name in fitting):
            words = " or ".join(ORDER_WORDS[name] for name in fitting)
            settings = " or ".join(f"dataset.date_order={name}" for name in fitting)
            raise column.refusal(numeric.to_numpy(), f"may be {words}. Set {settings}.")
        order = fitting[0]
    years = ", two-digit years as 1969 to 2068" if short_year else ""
    report.notes.append(
        f"Read dates in {quoted(column.name)} {ORDER_WORDS[order]}{years} (dataset.date_order={order})."
    )
    text = _year_first(text, order)
    # The lenient parser would swap an impossible month with the day.
    impossible = text.str.match(r"^\d{4}-(?:1[3-9]|[2-9]\d)-|^\d{4}-\d\d?-\d{3}")
    return _parse_unambiguous(text.mask(impossible))


def _year_first(text: pd.Series, order: str) -> pd.Series:
    text = text.str.replace(THREE_NUMBERS, ORDERS[order], regex=True)
    text = text.str.replace(r"^((?:69|[7-9]\d)-\d)", r"19\1", regex=True)
    return text.str.replace(r"^(\d\d-\d)", r"20\1", regex=True)


def _parse_unambiguous(text: pd.Series) -> pd.Series:
    """Parse as ISO 8601, then by spellings guessed from a few cells, then with the slow parser for what remains."""
    end_of_day = text.str.contains(r"[T ]24:00(?::00)?$")
    if end_of_day.any():
        text = text.str.replace(r"([T ])24(:00(?::00)?)$", r"\1 00\2", regex=True)
    wall = _coerce(text, "ISO8601")
    left = text[wall.isna()].dropna()
    left = left[~left.str.match(r"^\d{4}[-/.](?:1[3-9]|[2-9]\d)\b")]
    with warnings.catch_warnings(action="ignore"):
        # The guess fails on some cells, such as those at 12 AM, so it is tried across the column.
        guesses = dict.fromkeys(map(guess_datetime_format, left.sample(min(len(left), 20), random_state=0)))
        for spelling in (*filter(None, guesses), "mixed"):
            wall = wall.fillna(_coerce(left[wall[left.index].isna()], spelling))
    return wall + pd.to_timedelta(end_of_day.astype(int), unit="D")


def _coerce(text: pd.Series, spelling: str) -> pd.Series:
    return pd.to_datetime(text, format=spelling, errors="coerce", utc=True).dt.tz_localize(None).dt.as_unit("us")
