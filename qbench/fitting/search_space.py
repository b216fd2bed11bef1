"""What there is to tune: the `search` entries of a model's and a trainer's config."""

import math
import sys
from typing import Any

from qbench.errors import UserError, require_count, require_known, require_number
from qbench.fitting.building import supplied_parts

Config = dict[str, Any]


def search_space(config: Config) -> Config:
    """`{"model.depth": ...}`: a list of choices, or a `low` to `high` range with an optional `log`."""
    require_count("protocol.trials", config["protocol"]["trials"], minimum=0)
    space = {}
    for group in ["model", *({"trainer"} & set(supplied_parts(config["model"])))]:
        for name, entry in _by_key(config, group, "search").items():
            if entry is not None:
                _check_entry(f"{group}.search.{name}", entry)
                space[f"{group}.{name}"] = entry
    return space


def shortcuts(config: Config) -> Config:
    """Cheaper values that hold only during the trials."""
    return {f"model.{name}": value for name, value in _by_key(config, "model", "while_tuning").items()}


def is_whole(entry: Config) -> bool:
    return isinstance(entry["low"], int) and isinstance(entry["high"], int)


def value_at(entry: Any, share: float) -> Any:
    """The value that lies `share` of the way through an entry, for a share in [0, 1). For choices, its index."""
    if isinstance(entry, list):
        return int(share * len(entry))
    low, high = entry["low"], entry["high"] + is_whole(entry)
    value = low * (high / low) ** share if entry.get("log") else low + (high - low) * share
    return min(math.floor(value) if is_whole(entry) else value, entry["high"])


def _by_key(config: Config, group: str, section: str) -> Config:
    entries = config[group].get(section) or {}
    if not isinstance(entries, dict):
        raise UserError(f"{group}.{section} must have an entry for each key of the {group}, not be {entries!r}.")
    for name in entries:
        require_known(f"key in {group}.{section}", name, config[group])
    return entries


def _check_entry(key: str, entry: Any) -> None:
    if isinstance(entry, list) and entry:
        return
    if not (isinstance(entry, dict) and {"low", "high"} <= set(entry) <= {"low", "high", "log"}):
        raise UserError(f"{key} must be a list of choices or {{low, high, log}}, not {entry}.")
    for end in ("low", "high"):
        require_number(f"{key}.{end}", entry[end], -sys.float_info.max, sys.float_info.max)
    if entry["low"] > entry["high"]:
        raise UserError(f"{key}.low={entry['low']} is above {key}.high={entry['high']}.")
    if entry.get("log") and entry["low"] <= 0:
        raise UserError(f"{key}.low must be above 0 on a log scale, not {entry['low']}.")
