"""Finding column names that count time, as in a table with a series in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter

from qbench.data.files._detect.cell_kinds import Kind, kind_of

MIN_PERIODS = 3
# Fewer numbered columns than this are as likely to be channels, x1 to x5, as steps.
MANY_PERIODS = 8
YEAR = re.compile(r"(?:X|Y|YR|FY)? ?((?:1[6-9]|2[01])\d\d)(?:\.0)?(?: \[YR\d{4}\])?")
PACKED = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
# A spreadsheet's dates from 1982 to 2036, saved without their format.
DAY_NUMBER = re.compile(r"[34]\d{4}")
STEPS = {"year": set(range(1, 11)), "day number": {*range(1, 8), *range(28, 32), *range(89, 93), 365, 366}}
NUMBERED = re.compile(r"(\D*)(\d{1,9})")


@dataclass(frozen=True)
class Periods:
    """A run of columns that are the time steps of a table.

    `dates` are their names as a time column would have them, or None if the names only number the steps.
    """

    positions: range
    dates: list[str] | None
    is_backwards: bool = False


def find_periods(names: Sequence[str]) -> Periods | None:
    """Find the longest run of names that are dates, or that count up or down as V1, V2, ... do.

    Dates may also name every second column, each being followed by a column of flags such as "provisional".
    """
    found = _longest_run(names)
    if found is not None and (found.dates is not None or len(found.positions) > len(names) / 2):
        return found
    for first in (0, 1):
        spaced = _longest_run(names[first::2])
        if spaced and spaced.dates is not None and (found is None or len(spaced.positions) > len(found.positions)):
            found = Periods(range(first, len(names), 2)[spaced.positions.start : spaced.positions.stop], spaced.dates)
    return found


def _longest_run(names: Sequence[str]) -> Periods | None:
    found = []
    start = 0
    for style, run in groupby(zip(_styles(names), names, strict=True), itemgetter(0)):
        own = [_date(name) for _, name in run]
        positions = range(start, start + len(own))
        start = positions.stop
        if style is None or len(own) < MIN_PERIODS:
            continue
        if style == "date":
            found.append(Periods(positions, own))
            continue
        steps = {_number(later) - _number(earlier) for earlier, later in pairwise(own)}
        is_one_way = min(steps) > 0 or max(steps) < 0
        if is_one_way and set(map(abs, steps)) <= STEPS.get(style, set()):
            found.append(Periods(positions, own))
        elif steps in ({1}, {-1}):
            found.append(Periods(positions, None, is_backwards=steps == {-1}))
    return max(found, key=lambda periods: len(periods.positions), default=None)


def _styles(names: Sequence[str]) -> list[str | None]:
    """Tell how each name counts time. A count that has reached 1599 goes on with 1600, which is then no year."""
    styles: list[str | None] = []
    for position, name in enumerate(names):
        numbered = NUMBERED.fullmatch(name)
        if numbered and position > 0 and names[position - 1] == f"{numbered[1]}{int(numbered[2]) - 1}":
            styles.append(styles[-1])
        else:
            styles.append(_style(name))
    return styles


def _style(name: str) -> str | None:
    if kind_of(_date(name)) is Kind.DATE or PACKED.fullmatch(name):
        return "date"
    if YEAR.fullmatch(name):
        return "year"
    if DAY_NUMBER.fullmatch(name):
        return "day number"
    numbered = NUMBERED.fullmatch(name)
    return f"numbered {numbered[1]}" if numbered else None


def _date(name: str) -> str:
    """Strip a name down to its date. R, for one, puts an X before a name that starts with a digit."""
    year = YEAR.fullmatch(name)
    return year[1] if year else re.sub(r"^X(?=\d)", "", name)


def _number(name: str) -> int:
    return int(re.sub(r"\D", "", name))
