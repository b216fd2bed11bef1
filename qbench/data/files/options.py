"""The options of the file reader, checked once."""

import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from qbench.errors import UserError, require_count, require_known
from qbench.system.moves import moved_names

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
class ReaderOptions:
    """The arguments of `load_file`, checked, and with every list of column names as a tuple of text.

    `unnamed_channel` names the values of an input that has no name for them, if no target does. `forecast_targets`
    are the columns that a model forecasts, where `targets` has every column that is wanted of a frame. `reserved` are
    the columns that the user named when all of a frame's are read. They are never taken for its time, or left out.
    """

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
    targets: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    id: tuple[str, ...] = ()
    series: str | int | float | None = None
    unnamed_channel: str | None = None
    known: tuple[str, ...] = ()
    forecast_targets: tuple[str, ...] = ()
    reserved: tuple[str, ...] = ()

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Make the options from the arguments of `load_file`, by name."""
        plain: dict[str, Any] = {
            option.name: arguments[option.name] for option in fields(cls) if option.name in arguments
        }
        lists = {name: as_texts(arguments[name]) for name in ("inputs", "time", "id", "missing_values")}
        plain.update(lists, targets=as_texts(arguments["target"]), known=as_texts(arguments.get("known")))
        return cls(**plain)

    @property
    def has_no_id(self) -> bool:
        """Tell whether the user said `id=none`: all rows are of one series."""
        return is_none(self.id)

    @property
    def has_no_time(self) -> bool:
        """Tell whether the user said `time=none`: the rows are taken in the file's order."""
        return is_none(self.time)

    @property
    def columns(self) -> tuple[str, ...]:
        """List every column that the user named."""
        ids = () if self.has_no_id else self.id
        return (*self.targets, *self.inputs, *self.known, *self.time, *ids)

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


def is_none(names: tuple[str, ...]) -> bool:
    """Tell whether an option holds the word "none" in place of column names."""
    return "".join(names).strip().lower() == "none"


def as_texts(value: Any) -> tuple[str, ...]:
    """Turn one value or a list into texts, each once. The command line makes a number of a name such as 2020."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(dict.fromkeys(map(str, value if several else [value])))


__getattr__ = moved_names(__name__)
