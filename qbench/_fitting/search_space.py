"""What there is to tune: the `search` entries of a model's and a trainer's config."""

import math
from collections.abc import Mapping
from typing import Any

from qbench._fitting.instantiate import Arguments, class_arguments, components
from qbench.config.schema import ConfigLike, RunConfig
from qbench.errors import require_known

# By dotted key, such as `model.depth`.
Values = dict[str, Any]


def search_space(config: ConfigLike, arguments: Arguments = class_arguments) -> Values:
    """Return what there is to tune, by dotted key.

    Each entry is a list of choices, or a `low` to `high` range with an optional `log`.
    """
    used = components(RunConfig.of(config), arguments)
    space: Values = {}
    for group in ("model", "trainer"):
        if group in used:
            entries: Mapping[str, Any] = used[group].search or {}
            space |= {f"{group}.{name}": entry for name, entry in entries.items() if entry is not None}
    return space


def is_tuned(config: RunConfig, arguments: Arguments = class_arguments) -> bool:
    """Say whether a run has both trials to spend and something to tune."""
    return bool(config.protocol.trials and search_space(config, arguments))


def shortcuts(config: ConfigLike) -> Values:
    """Return the cheaper values that hold only during the trials, by dotted key."""
    values: Mapping[str, Any] = RunConfig.of(config).model.while_tuning or {}
    return {f"model.{name}": value for name, value in values.items()}


def check_searched_keys(config: RunConfig) -> None:
    """Refuse a key under `search` or `while_tuning` that its config does not have."""
    for group, component in components(config).items():
        for section, entries in (("search", component.search), ("while_tuning", component.while_tuning)):
            for name in entries or {}:
                require_known(f"key in {group}.{section}", name, component.options)


def is_whole(entry: Values) -> bool:
    """Say whether a range is of whole numbers."""
    return isinstance(entry["low"], int) and isinstance(entry["high"], int)


def value_at(entry: Any, share: float) -> Any:
    """Return the value that lies a `share` in [0, 1) of the way through a range, or the index of that choice."""
    if isinstance(entry, list):
        return int(share * len(entry))
    low, high = entry["low"], entry["high"]
    end = high + 1 if is_whole(entry) else high  # so that rounding down gives `high` its share too
    value = low * (end / low) ** share if entry.get("log") else low + (end - low) * share
    if is_whole(entry):
        value = math.floor(value)
    return min(value, high)


def configured_values(config: RunConfig) -> Values:
    """Return the value that each searched key has in a config, by dotted key."""
    values = {}
    for key in search_space(config):
        group, _, name = key.partition(".")
        values[key] = config[group][name]
    return values
