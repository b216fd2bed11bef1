"""A run's key: a hash of its config, its data and the code that computes it."""

import hashlib
import json
from typing import Any

from qbench._fitting import checksums
from qbench._fitting.instantiate import supplied_parts
from qbench._fitting.search_space import is_tuned
from qbench._fitting.unused_keys import unread_keys
from qbench._runs.argument_cache import remembered_arguments
from qbench.config.schema import ConfigLike, RunConfig

KEYS_WITHOUT_EFFECT = {"dataset": ("experiment",), "trainer": ("checkpoint_seconds",), "backend": ("max_qubits",)}


def effective_config(config: ConfigLike) -> dict[str, Any]:
    """The config without the parts that this run ignores: persistence has no seed, an MLP no back end."""
    config = RunConfig.of(config)
    tuned, written = is_tuned(config, remembered_arguments), config.as_dict()
    for key in unread_keys(config, remembered_arguments):
        _remove(written, key)
    used = {"dataset", "model", "protocol", "evaluation", *supplied_parts(config.model, remembered_arguments)}
    kept = {group: value for group, value in written.items() if group in used or (tuned and group == "seed")}
    for group in used - {"seed"}:
        ignored = [name for name in ("search", "while_tuning") if not (tuned and kept[group].get(name))]
        ignored += KEYS_WITHOUT_EFFECT.get(group, ())
        kept[group] = {key: value for key, value in kept[group].items() if key not in ignored}
    return kept


def run_key(config: ConfigLike, data_checksum: str, code: str | None = None) -> str:
    """`code` is the config's `code_checksum`, for a caller that has it already."""
    return key_of(effective_config(config), data_checksum, code or code_checksum(config))


def key_of(effective: dict[str, Any], data_checksum: str, code: str) -> str:
    described = json.dumps([effective, data_checksum, code], sort_keys=True, default=str)
    return hashlib.sha256(described.encode()).hexdigest()[:24]


def code_checksum(config: ConfigLike) -> str:
    return checksums.code_checksum(RunConfig.of(config), remembered_arguments)


def _remove(written: dict[Any, Any], key: str) -> None:
    group, _, rest = key.partition(".")
    if key in written or not rest:
        written.pop(key, None)
    else:
        _remove(written[group], rest)
