"""Computes a run's key, the name of its folder. Runs with the same key give the same result, so one serves for all.

A key is a hash of the config as far as it has an effect, the data, the declared revisions of qbench's code, and the
user's own code and files. The commit and the versions of libraries are recorded with a run, and are not hashed.
"""

import hashlib
import json
from pathlib import PurePath
from typing import Any

from qbench._fitting.instantiate import components, supplied_parts
from qbench._fitting.search_space import is_tuned
from qbench._fitting.unread_config_keys import unread_keys
from qbench._fitting.user_code import configured_modules
from qbench._revisions import REVISIONS
from qbench._runs.argument_cache import remembered_arguments
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data._pipeline_keys import keys_without_effect
from qbench.system.sources import checksum, user_code

KEYS_WITHOUT_EFFECT = {"dataset": ("experiment",), "trainer": ("checkpoint_seconds",), "backend": ("max_qubits",)}
# Keys that are newer than commit 897b02c, each with the value that means what qbench did before it had the key. While
# a key has that value it is left out, so that stored runs and evidence keep their keys. A model's own key is written
# after its module, as in "rbf_krr:model.joint".
KEYS_ADDED_LATER: dict[str, Any] = {
    "trainer.criterion": "mse",
    "trainer.quantile": 0.5,
    "trainer.huber_threshold": 1.0,
    "rbf_krr:model.joint": False,
    "poly_krr:model.joint": False,
}
TUNING_KEYS = ("search", "while_tuning")


def effective_config(config: ConfigLike) -> dict[str, Any]:
    """Return the config without the parts that this run ignores: persistence has no seed, and an MLP no back end."""
    config = RunConfig.of(config)
    tuned = is_tuned(config, remembered_arguments)
    written = config.as_dict()
    for key in unread_keys(config, remembered_arguments):
        _remove(written, key)
    for key in keys_without_effect(config.dataset):
        del written["dataset"][key]
    used = {"dataset", "model", "protocol", "evaluation", *supplied_parts(config.model, remembered_arguments)}
    if tuned or config.traits.is_random:  # a search is random even if the model is not
        used.add("seed")
    effective = {group: value for group, value in written.items() if group in used}
    for group in used - {"seed"}:
        for name in KEYS_WITHOUT_EFFECT.get(group, ()):
            effective[group].pop(name, None)
        for name in TUNING_KEYS:
            if not (tuned and effective[group].get(name)):
                effective[group].pop(name, None)
    for added, as_before in KEYS_ADDED_LATER.items():
        module, _, dotted = added.rpartition(":")
        group, _, name = dotted.partition(".")
        applies = not module or str(config.model.target).startswith(f"qbench.models.{module}.")
        if applies and name in effective.get(group, {}) and effective[group][name] == as_before:
            del effective[group][name]
    return effective


def named_code(config: RunConfig) -> list[str]:
    """Return the modules that the configs of the run's model, trainer, back end and transform name."""
    return configured_modules(config, remembered_arguments)


def revisions(config: ConfigLike) -> dict[str, int]:
    """Return the declared revisions that the run depends on, with those of any models that the user's code imports."""
    config = RunConfig.of(config)
    groups = components(config, remembered_arguments)
    used = {"pipeline"}
    if is_tuned(config, remembered_arguments):
        used.add("tuner")
    if "trainer" in groups:
        used.add("trainer")
    if "backend" in groups:
        used.add("simulator")
    used |= {name.removeprefix("qbench.") for name in user_code(named_code(config)).shipped_names if ".models." in name}
    return {name: revision for name, revision in REVISIONS.items() if name in used}


def code_checksum(config: ConfigLike) -> str:
    """Return a hash of the run's revisions and of the user's own modules, with their imports and the files they read.

    A dataset's loader is not among them, since the data's checksum covers what it returns.
    """
    config = RunConfig.of(config)
    parts: dict[str, Any] = {"revisions": revisions(config), "user_code": user_code(named_code(config)).digests}
    if config.traits.files:  # as with the data, it does not matter which folder a file is in
        parts["files"] = sorted((PurePath(path).name, digest) for path, digest in config.traits.files.items())
    return checksum(parts)


def key_of(effective: dict[str, Any], data_checksum: str, code: str) -> str:
    """Return the key of a run, from its `effective_config`, its data's checksum and its `code_checksum`."""
    dataset = effective.get("dataset", {})
    if isinstance(dataset.get("path"), str):
        # The checksum says what the file holds, so it does not matter where it is, or how its path is spelt.
        effective = {**effective, "dataset": {**dataset, "path": PurePath(dataset["path"]).name}}
    return hash_parts(effective, data_checksum, code)


def hash_parts(*parts: Any) -> str:
    """Hash plain values into the 24 hexadecimal digits of a key."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _remove(written: dict[Any, Any], key: str) -> None:
    """Remove a dotted key from nested dicts. A key's own name may hold a dot."""
    group, _, rest = key.partition(".")
    if key in written or not rest:
        written.pop(key, None)
    else:
        _remove(written[group], rest)
