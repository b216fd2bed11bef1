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
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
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


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Tell what kind of value a cell's text spells."""
    cell = cell.strip()
    if cell.lower() in MISSING_MARKS:
        return Kind.MISSING
    return next((kind for kind, pattern in PATTERNS.items() if pattern.fullmatch(cell)), Kind.TEXT)


def has_value(row: Iterable[str]) -> bool:
    """Tell whether any cell is a date, a time of day or a number."""
    return any(kind_of(cell) in VALUES for cell in row)


def column_kind(cells: Iterable[str]) -> Kind:
    """Return the kind of most cells that are not missing. Values win a tie with text."""
    counts = Counter(map(kind_of, cells))
    best = max((*VALUES, Kind.TEXT), key=lambda kind: counts[kind])
    return best if counts[best] else Kind.MISSING


def is_id_name(name: str) -> bool:
    """Tell whether a column's name, such as `store` or `itemId`, suggests that it names series."""
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).strip().lower()
    return re.fullmatch(ID_NAME, words) is not None


def is_time_name(name: str) -> bool:
    """Tell whether a column's name has a word such as `date` or `year` in it."""
    return re.search(TIME_NAME, name) is not None
