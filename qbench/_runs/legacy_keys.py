"""Finds the runs and checkpoints that commit 897b02c stored, whose keys hashed qbench's source.

legacy_key_modules.json has each module of that release: its imports, and its digest. A module has a second digest if
the first Pythons of the 3.12 and 3.13 series hashed it differently. Revision 1 of everything is that release's code.
"""

import json
from collections.abc import Collection
from functools import cache, partial
from pathlib import Path
from typing import Any

from qbench import paths
from qbench._fitting.search_space import is_tuned
from qbench._runs.argument_cache import remembered_arguments
from qbench._runs.key import hash_parts, named_code, revisions
from qbench.config.schema import RunConfig
from qbench.system._source_digest import legacy_digest
from qbench.system.sources import Module, checksum, closure, is_shipped, own_module

RELEASED_MODULES = Path(__file__).with_name("legacy_key_modules.json")
# That release left these modules out of every key, and the tuner's out of the keys of runs that were not tuned.
PLUMBING = {
    "qbench",
    "qbench.config.rules",
    "qbench.config.section",
    "qbench.errors",
    "qbench.fitting.own_code",
    "qbench.paths",
    "qbench.quantum.fast.jit",
    "qbench.system.atomic",
    "qbench.system.console",
    "qbench.system.lookup",
    "qbench.system.moves",
    "qbench.system.threads",
}
TUNER = {"qbench.fitting.search_space", "qbench.fitting.tuning"}


def legacy_code_checksums(config: RunConfig) -> list[str]:
    """Return the code checksums that the release gave this run, or none if a revision has been raised since.

    There are none either for a model that reads files, since that release did not record what they held.
    """
    if set(revisions(config).values()) != {1} or config.traits.files:
        return []
    left_out = PLUMBING if is_tuned(config, remembered_arguments) else PLUMBING | TUNER
    checksums = []
    for variant in (0, -1):
        modules = closure(["qbench.fitting.pipeline", *named_code(config)], left_out, partial(_as_released, variant))
        checksums.append(checksum(modules))
    return checksums


def stored_key(key: str, effective: dict[str, Any], data_checksum: str, legacy_checksums: Collection[str]) -> str:
    """Return the key that the store has this run under: that of a finished run first, then of a begun one, or `key`."""
    keys = [key, *(hash_parts(effective, data_checksum, code) for code in legacy_checksums)]
    home = paths.home()
    for pattern in ("runs/{}/result.json", "work/{}"):
        for candidate in keys:
            if (home / pattern.format(candidate)).exists():
                return candidate
    return key


def _as_released(variant: int, name: str, is_named: bool) -> Module | None:
    if not is_shipped(name):
        return own_module(name, is_named, legacy_digest)
    module = _released_modules().get(name)
    return Module(module["digests"][variant], module["imports"]) if module else None


@cache
def _released_modules() -> dict[str, dict[str, list[str]]]:
    return json.loads(RELEASED_MODULES.read_text(encoding="utf-8"))
