"""What there is to tune: the `search` entries of a model's and a trainer's config."""

import math
from typing import Any

from qbench._fitting.instantiate import Arguments, class_arguments, components
from qbench.config.schema import ConfigLike, RunConfig
from qbench.errors import require_known

# By dotted key, such as `model.depth`.
Values = dict[str, Any]


def search_space(config: ConfigLike, arguments: Arguments = class_arguments) -> Values:
    """For each key, a list of choices, or a `low` to `high` range with an optional `log`."""
    used = components(RunConfig.of(config), arguments)
    return {
        f"{group}.{name}": entry
        for group in ("model", "trainer")
        if group in used
        for name, entry in (used[group].search or {}).items()
        if entry is not None
    }


def is_tuned(config: RunConfig, arguments: Arguments = class_arguments) -> bool:
    return bool(config.protocol.trials and search_space(config, arguments))


def shortcuts(config: ConfigLike) -> Values:
    """Cheaper values that hold only during the trials."""
    return {f"model.{name}": value for name, value in (RunConfig.of(config).model.while_tuning or {}).items()}


def check_searched_keys(config: RunConfig) -> None:
    for group, component in components(config).items():
        for section, entries in (("search", component.search), ("while_tuning", component.while_tuning)):
            for name in entries or {}:
                require_known(f"key in {group}.{section}", name, component.options)


def is_whole(entry: Values) -> bool:
    return isinstance(entry["low"], int) and isinstance(entry["high"], int)


def value_at(entry: Any, share: float) -> Any:
    """The value that lies `share` of the way through an entry, for a share in [0, 1). For choices, its index."""
    if isinstance(entry, list):
        return int(share * len(entry))
    low, high = entry["low"], entry["high"] + is_whole(entry)
    value = low * (high / low) ** share if entry.get("log") else low + (high - low) * share
    return min(math.floor(value) if is_whole(entry) else value, entry["high"])
