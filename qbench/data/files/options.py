"""The options of the file reader, checked once."""

import zoneinfo
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qbench.errors import UserError, require_count, require_known

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\x1f"}
CHOICES = {
    "decimal": ("auto", "point", "comma"),
    "date_order": ("auto", "dmy", "mdy", "ymd"),
    "missing": ("drop", "ffill", "error"),
    "sentinels": ("missing", "keep", "error"),
    "duplicates": ("identical", "first", "last", "mean", "error"),
    "gaps": ("keep", "ffill", "error"),
    "separator": ("auto", *SEPARATORS),
}


@dataclass(frozen=True)
class Options:
    sheet: str | int | None
    member: str | None
    encoding: str | None
    separator: str
    header_row: int | None
    decimal: str
    date_order: str
    time_format: str | None
    timezone: str | None
    missing: str
    missing_values: tuple[str, ...]
    sentinels: str
    duplicates: str
    gaps: str

    def __post_init__(self) -> None:
        for option, known in CHOICES.items():
            require_known(f"dataset.{option}", getattr(self, option), known)
        if self.header_row is not None:
            require_count("dataset.header_row", self.header_row, minimum=0)
        if self.encoding is not None:
            try:
                "a".encode(str(self.encoding))
            except (LookupError, ValueError):
                raise UserError(
                    f"Unknown dataset.encoding {self.encoding!r}. Known: utf-8, utf-16, cp1252, cp1251, gbk "
                    "and Python's other codecs."
                ) from None
        if self.timezone is not None and str(self.timezone) not in zoneinfo.available_timezones():
            raise UserError(f"Unknown dataset.timezone {self.timezone!r}. Known: IANA names such as Europe/Berlin.")


def as_texts(value: Any) -> tuple[str, ...]:
    """One value or a list of them as text, each once. The command line turns a name such as 2020 into a number."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(dict.fromkeys(map(str, value if several else [value])))
