"""Telling what a single cell or column name looks like. Used on the first rows, to find the header and the time."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", ":", "na", "n/a", "n.a.", "nan", "-nan", "nat"}
    | {"nd", "null", "none", "nil", "missing", "<na>", "\\n", "#n/a", "#na", "#nv"}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
CURRENCY = "[$€£¥₹]"
UNIT = r"[%°µ$€£¥₹A-Za-z][A-Za-z/²³]{0,5}"
MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?"
WEEKDAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
CLOCK = r"\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
# What stands between the start and the end of a span of time. The last two may also be within a date.
SPAN_JOINER = r" (?:-|to|bis) | ?\u2013 ?|/|-"
DATE = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:"
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th)?[-/. ]*{MONTH}[-/, ]*(?:\d{{4}}|\d\d)|{MONTH}[-/ ]*\d\d?(?:st|nd|rd|th)?[-/, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{MONTH}[-/ ]\d\d?)(?:[T ,_]+\d.*|Z)?|\d{{8}}(?:T\d|\s\d\d?:).*"
    rf"|\d{{4}}[-/ ]?{MONTH}|{MONTH}[-/, ]*\d{{4}}|{MONTH}-\d\d|\d{{4}}(?:[-/]|[- ]?M)\d\d?|\d\d?[-/]\d{{4}}"
    r"|\d{4}[-/:._ ]?Q[1-4]|(?:Q[1-4]|[1-4]Q)[-/' ]?(?:\d{4}|\d\d)"
    r"|\d{4}[-/_ ]?W\d\d?(?:-[1-7])?|W\d\d?[-/ ]\d{4})$"
)
AMOUNT = rf"{CURRENCY}? ?[-+]?[.,]?\d[\d.,'\u2019\uff0e\s]*(?:[eE][-+]?\d+)?"
NUMBER = (
    rf"[-+\u2212\u2013]?{AMOUNT}(?:{UNIT})?|[-+]?[iI]nf(?:inity)?"
    rf"|{CURRENCY}?\s*\(\s*{AMOUNT}(?:{UNIT})?\)\s?(?:{UNIT})?|{AMOUNT}{CURRENCY}?[-\u2212\u2013]\s?{CURRENCY}?"
)
ID_NAME = (
    r"(?:.* )?ids?|id .*|name|key|code|uid|(?:.* )?(?:series|store|shop|branch|outlet|item|sku|product|article"
    r"|ticker|symbol|stock ?code|asset|isin|station|sensor|meter|device|machine|site|location|country|region|city"
    r"|customer|client|account|company|entity|dept|department|warehouse|variable|indicator|filiale|artikel)"
    r"(?: ?(?:id|no|nr|nbr|num|number|code|name|key))?"
)
TIME_NAME = (
    r"(?i)(?:^|[\W_])(?:date|time|datetime|timestamp|epoch|year|period|month|day|ds|yyyy\w*"
    r"|datum|zeit|jahr|fecha|année|año)(?:$|[\W_])"
)


class Kind(Enum):
    """What a cell holds, as far as its text shows. `CLOCK` is a time of day with no date."""

    MISSING = "missing"
    DATE = "date"
    CLOCK = "clock"
    NUMBER = "number"
    TEXT = "text"


VALUES = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)
PATTERNS = {Kind.DATE: re.compile(DATE), Kind.CLOCK: re.compile(CLOCK, re.I), Kind.NUMBER: re.compile(NUMBER)}
CLOCK_WITH_DOTS = re.compile(r"00\.\d\d\.\d\d|\d\d?\.(?:00|3[2-9]|[45]\d)\.\d\d")


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Tell what kind of value a cell's text spells."""
    cell = cell.strip()
    if cell.lower() in MISSING_MARKS:
        return Kind.MISSING
    kind = _kind_of_value(cell)
    if kind is Kind.TEXT and (joiner := span_joiner(cell)):
        return _kind_of_value(cell[: joiner.start()])
    return kind


def _kind_of_value(cell: str) -> Kind:
    return next((kind for kind, pattern in PATTERNS.items() if pattern.fullmatch(cell)), Kind.TEXT)


def span_joiner(cell: str) -> re.Match[str] | None:
    """Find what joins two times in a span such as "2024-01-01/2024-01-07" or "09:00 - 10:00", if the cell is one."""
    for joiner in re.finditer(SPAN_JOINER, cell if 9 <= len(cell) <= 80 else ""):
        start = cell[: joiner.start()]
        first = _kind_of_value(start)
        second = _kind_of_value(re.sub(r" \(\w+\)$", "", cell[joiner.end() :]))
        if first is second and first in (Kind.DATE, Kind.CLOCK):
            return joiner
        # After a date and its clock, a bare hyphen starts an offset from UTC.
        if first is Kind.DATE and second is Kind.CLOCK and ":" in start and joiner[0] != "-":
            return joiner
    return None


def has_value(row: Iterable[str]) -> bool:
    """Tell whether any cell is a date, a time of day or a number."""
    return any(kind_of(cell) in VALUES for cell in row)


def column_kind(cells: Iterable[str]) -> Kind:
    """Return the kind of most cells that are not missing. Values win a tie with text."""
    cells = list(cells)
    counts = Counter(map(kind_of, cells))
    best = max((*VALUES, Kind.TEXT), key=lambda kind: counts[kind])
    # 05.10.20 may be a date, but not in a column that also has 05.00.20, since no day or month is 0 or over 31.
    if best is Kind.DATE and sum(map(bool, map(CLOCK_WITH_DOTS.fullmatch, cells))) > len(cells) / 5:
        return Kind.CLOCK
    return best if counts[best] else Kind.MISSING


def is_id_name(name: str) -> bool:
    """Tell whether a column's name, such as `store` or `itemId`, suggests that it names series."""
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).strip().lower()
    return re.fullmatch(ID_NAME, words) is not None


def is_time_name(name: str) -> bool:
    """Tell whether a column's name has a word such as `date` or `year` in it."""
    return re.search(TIME_NAME, name) is not None
