"""Column names that count time, as in a table with a series in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from qbench.data.files.cells import Kind, kind_of

MIN_PERIODS = 3
# Fewer numbered columns than this are as likely to be channels, x1 to x5, as steps.
MANY_PERIODS = 8
YEAR = re.compile(r"(?:X|Y|YR|FY)? ?((?:1[6-9]|2[01])\d\d)(?:\.0)?(?: \[YR\d{4}\])?")
PACKED = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
NUMBERED = re.compile(r"(\D*)(\d{1,9})")


@dataclass(frozen=True)
class Periods:
    """`dates` are the names as a time column would have them, or None if they only number the steps."""

    positions: range
    dates: list[str] | None


def find_periods(names: Sequence[str]) -> Periods | None:
    """The longest run of names that are dates, or that count up as V1, V2, ... do."""
    found, start = [], 0
    for style, run in groupby(names, _style):
        own = list(run)
        positions, start = range(start, start + len(own)), start + len(own)
        if style is None or len(own) < MIN_PERIODS:
            continue
        if style == "date":
            found.append(Periods(positions, [_date(name) for name in own]))
        elif style == "digits":
            years = [_date(name) for name in own]
            if {int(a) < int(b) for a, b in pairwise(years)} != {True, False} and len(set(years)) == len(years):
                found.append(Periods(positions, years))
        elif all(_number(b) - _number(a) == 1 for a, b in pairwise(own)):
            found.append(Periods(positions, None))
    return max(found, key=lambda periods: len(periods.positions), default=None)


def _style(name: str) -> str | None:
    if kind_of(_date(name)) is Kind.DATE:
        return "date"
    numbered = NUMBERED.fullmatch(name)
    if YEAR.fullmatch(name) or PACKED.fullmatch(name):
        return "digits"
    return f"numbered {numbered[1]}" if numbered else None


def _date(name: str) -> str:
    """R puts an X before a name that starts with a digit."""
    year = YEAR.fullmatch(name)
    return year[1] if year else re.sub(r"^X(?=\d)", "", name)


def _number(name: str) -> int:
    return int(re.sub(r"\D", "", name))
