"""What a config value may be. A rule is called with the key and its value, and refuses by naming both."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qbench.errors import UserError, require_count, require_known, require_number

Rule = Callable[[str, Any], None]


def count(minimum: int = 1) -> Rule:
    return partial(require_count, minimum=minimum)


def one_of(*options: str) -> Rule:
    return lambda key, value: require_known(key, value, options)


def optional(rule: Rule) -> Rule:
    return lambda key, value: None if value is None else rule(key, value)


def each(rule: Rule) -> Rule:
    """A mapping whose values all follow `rule`."""

    def check(key: str, entries: Any) -> None:
        if not isinstance(entries, Mapping):
            raise UserError(f"{key} must have an entry for each name, not be {entries!r}. Set one as +{key}.NAME=...")
        for name, value in entries.items():
            rule(f"{key}.{name}", value)

    return check


def anything(_key: str, _value: Any) -> None:
    return None


def _such_that(holds: Callable[[Any], bool], allowed: str) -> Rule:
    def check(key: str, value: Any) -> None:
        if not holds(value):
            raise UserError(f"{key} must be {allowed}, not {value!r}.")

    return check


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int | float)


flag = _such_that(lambda value: value in (True, False), "true or false")
label = _such_that(_is_name, "a name")
columns = _such_that(
    lambda value: all(map(_is_name, value)) if isinstance(value, list | tuple) else _is_name(value),
    "a column's name or a list of them",
)
dotted_path = _such_that(lambda value: isinstance(value, str) or callable(value), "a dotted path such as module.name")
size = _such_that(
    lambda value: (type(value) is float and 0 <= value < 1) or (type(value) is int and value >= 0),
    "a share below 1 or a whole number of rows",
)


def search_entry(key: str, entry: Any) -> None:
    """A list of choices, or a `low` to `high` range with an optional `log`. Null takes a key out of the search."""
    if entry is None or (isinstance(entry, list) and entry):
        return
    if not (isinstance(entry, Mapping) and {"low", "high"} <= set(entry) <= {"low", "high", "log"}):
        raise UserError(f"{key} must be a list of choices or {{low, high, log}}, not {entry}.")
    for end in ("low", "high"):
        require_number(f"{key}.{end}", entry[end], -sys.float_info.max, sys.float_info.max)
    if entry["low"] > entry["high"]:
        raise UserError(f"{key}.low={entry['low']} is above {key}.high={entry['high']}.")
    if entry.get("log") and entry["low"] <= 0:
        raise UserError(f"{key}.low must be above 0 on a log scale, not {entry['low']}.")
