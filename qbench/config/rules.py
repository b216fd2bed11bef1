"""Declaring what each key of a config allows, and checking it.

A config is a dataclass, and each field that has a rule is declared with `key`:

    @dataclass
    class Row:
        seeds: int | None = key(optional(count()), default=None)

A rule is a function of a key's name and its value. It returns nothing, or raises a `UserError` that names both.
`check_keys` applies the rules to a config that is already built, such as a table's. `Section.of` applies them as it
builds a run's config from a mapping.
"""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, field, fields
from functools import cache, partial
from typing import Any, NamedTuple

from qbench.errors import MOST_ROWS, UserError, require_count, require_known, require_number

Rule = Callable[[str, Any], None]


class Key(NamedTuple):
    """What `key` declared about one field of a config."""

    field_name: str
    written: str
    rule: Any  # a `Rule`, or the `Section` class of a group of keys
    is_required: bool
    called: str


def key(rule: Rule | type, default: Any = MISSING, written: str | None = None, *, called: str | None = None) -> Any:
    """Declare a dataclass field whose value must follow `rule`.

    For a group of keys, `rule` is its `Section` class. A key with no `default` is required. `written` is the key's
    name in a config file, where that differs from the field's. `called` is what `check_keys` calls it in a message,
    and may quote other fields, as in "seeds of the row {name}".
    """
    return field(default=default, metadata={"rule": rule, "written": written, "called": called})


@cache
def declared_keys(config_class: type) -> tuple[Key, ...]:
    """List the fields of a dataclass that were declared with `key`, in their order."""
    keys = []
    for entry in fields(config_class):
        if "rule" in entry.metadata:
            written = entry.metadata["written"] or entry.name
            called = entry.metadata["called"] or written
            is_required = entry.default is MISSING
            keys.append(Key(entry.name, written, entry.metadata["rule"], is_required, called))
    return tuple(keys)


def check_keys(config: Any, **words: str) -> None:
    """Apply the rule of each declared key of a dataclass. `words` fill what its own fields do not in `called`."""
    config_class: type = type(config)
    for declared in declared_keys(config_class):
        called = declared.called.format_map(vars(config) | words).strip()
        declared.rule(called, getattr(config, declared.field_name))


def count(minimum: int = 1, maximum: int | None = None) -> Rule:
    """Make a rule for a whole number from `minimum` to `maximum`."""
    return partial(require_count, minimum=minimum, maximum=maximum)


def number(low: float = 0.0, high: float = math.inf) -> Rule:
    """Make a rule for a number from `low` to `high`."""
    return partial(require_number, low=low, high=high)


def one_of(*options: str) -> Rule:
    """Make a rule for a name that is among `options`."""
    return partial(require_known, known=options)


def optional(rule: Rule) -> Rule:
    """Make a rule that allows null as well as what `rule` allows."""

    def check(key: str, value: Any) -> None:
        if value is not None:
            rule(key, value)

    return check


def each(rule: Rule) -> Rule:
    """Make a rule for a mapping whose values all follow `rule`."""

    def check(key: str, entries: Any) -> None:
        if not isinstance(entries, Mapping):
            raise UserError(f"{key} must have an entry for each name, not be {entries!r}. Set one as +{key}.NAME=...")
        for name, value in entries.items():
            rule(f"{key}.{name}", value)

    return check


def anything(_key: str, _value: Any) -> None:
    """Allow every value."""


def flag(key: str, value: Any) -> None:
    """Allow true or false."""
    if value not in (True, False):
        raise _refusal(key, value, "true or false")


def label(key: str, value: Any) -> None:
    """Allow a name. The command line turns one such as 2020 into a number."""
    if not isinstance(value, str | int | float):
        raise _refusal(key, value, "a name")


def columns(key: str, value: Any) -> None:
    """Allow the name of a column, or a list of such names."""
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str | int | float) for name in names):
        raise _refusal(key, value, "a column's name or a list of them")


def dotted_path(key: str, value: Any) -> None:
    """Allow the dotted path of a class or function, or that object itself."""
    if not isinstance(value, str) and not callable(value):
        raise _refusal(key, value, "a dotted path such as module.name")


def size(key: str, value: Any) -> None:
    """Allow the size of a part of a series: a share of its rows, or a number of them."""
    is_share = type(value) is float and 0 <= value < 1
    is_rows = type(value) is int and value >= 0
    if not is_share and not is_rows:
        raise _refusal(key, value, "a share below 1 or a whole number of rows")
    if is_rows:
        require_count(key, value, minimum=0, maximum=MOST_ROWS)


def search_entry(key: str, entry: Any) -> None:
    """Allow a list of choices, or a `low` to `high` range with an optional `log`. Null ends the search of a key."""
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


def _refusal(key: str, value: Any, allowed: str) -> UserError:
    return UserError(f"{key} must be {allowed}, not {value!r}.")
