"""What a single cell or column name looks like. Used on the first rows, to find the table and its time column."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?", ":", "na", "n/a", "n.a.", "nan", "-nan", "nat"}
    | {"nd", "null", "none", "nil", "missing", "<na>", "\\n", "#n/a", "#na", "#nv"}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
CURRENCY = "[$€£¥₹]"
UNIT = r"[%°µ$€£¥₹A-Za-z][A-Za-z/²³]{0,5}"
MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
DATE = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:"
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th)?[-/. ]*{MONTH}[-/, ]*(?:\d{{4}}|\d\d)|{MONTH}[-/ ]*\d\d?(?:st|nd|rd|th)?[-/, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{MONTH}[-/ ]\d\d?)(?:[T ,_]+\d.*|Z)?|\d{{8}}(?:T\d|\s\d\d?:).*"
    rf"|\d{{4}}[-/ ]?{MONTH}|{MONTH}[-/, ]*\d{{4}}|{MONTH}-\d\d|\d{{4}}(?:[-/]|[- ]?M)\d\d?|\d\d?[-/]\d{{4}}"
    r"|\d{4}[-/: ]?Q[1-4]|Q[1-4][-/ ]?\d{4}|\d{4}-?W\d\d)$"
)
NUMBER = rf"[-+\u2212]?{CURRENCY}? ?[-+]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?(?:{UNIT})?|[-+]?[iI]nf(?:inity)?"
TIME_NAME = (
    r"(?i)(?:^|[\W_])(?:date|time|datetime|timestamp|epoch|year|period|month|day|ds|yyyy\w*"
    r"|datum|zeit|jahr|fecha|année|año)(?:$|[\W_])"
)


class Kind(Enum):
    MISSING = "missing"
    DATE = "date"
    CLOCK = "clock"
    NUMBER = "number"
    TEXT = "text"


VALUES = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)
PATTERNS = {Kind.DATE: re.compile(DATE), Kind.CLOCK: re.compile(CLOCK, re.I), Kind.NUMBER: re.compile(NUMBER)}


def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    if cell.lower() in MISSING_MARKS:
        return Kind.MISSING
    return next((kind for kind, pattern in PATTERNS.items() if pattern.fullmatch(cell)), Kind.TEXT)


def column_kind(cells: Iterable[str]) -> Kind:
    """The kind of most cells that are not missing. Values win a tie with text."""
    counts = Counter(map(kind_of, cells))
    best = max((*VALUES, Kind.TEXT), key=counts.__getitem__)
    return best if counts[best] else Kind.MISSING


def is_time_name(name: str) -> bool:
    return re.search(TIME_NAME, name) is not None
