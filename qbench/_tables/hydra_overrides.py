"""Which of Hydra's settings a table can honour. It plans its own runs, and Hydra only launches them."""

import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qbench.config import parse_overrides
from qbench.errors import UserError

# The keys that a table passes on to its launcher, with everything below them.
HONOURED = (
    "hydra/launcher",
    "hydra.launcher",
    "hydra.sweep.dir",
    "hydra.searchpath",
    "hydra.verbose",
    "hydra.job.name",
    "hydra.job.env_set",
    "hydra.job.env_copy",
    "hydra/job_logging",
    "hydra/hydra_logging",
    "hydra.job_logging",
    "hydra.hydra_logging",
)
# Overrides that only ask for what a table does anyway.
AS_IT_IS = ("hydra.job.chdir=false", "hydra.mode=multirun", "hydra/sweeper=basic", "hydra.output_subdir=null")
# Keys that Hydra fills in itself, so they differ between any two configs.
SET_BY_HYDRA = ("hydra.runtime", "hydra.overrides", "hydra.job.override_dirname")


def require_honoured(override: str) -> None:
    """Refuse an override of Hydra's own settings that a table would have to ignore."""
    key = override.lstrip("+~").partition("=")[0]
    is_honoured = any(key == name or key.startswith(f"{name}.") for name in HONOURED)
    if not is_honoured and override.lower() not in AS_IT_IS:
        raise UserError(
            f"A table plans its own runs, so it cannot honour {key}. `qbench run` can. "
            "A table takes hydra/launcher, hydra.launcher.*, hydra.sweep.dir, hydra.searchpath and hydra.job.env_set."
        )


def refuse_settings_from_files(composed: Any, usual: Any) -> None:
    """Refuse a run of a table if one of its config files changes Hydra's settings, which the table would ignore.

    `composed` is the run's config, and `usual` is one with no overrides.
    """
    from omegaconf import OmegaConf

    found = dict(_leaves(OmegaConf.to_container(composed.hydra), "hydra"))
    expected = dict(_leaves(OmegaConf.to_container(usual.hydra), "hydra"))
    changed = [key for key in found if found[key] != expected.get(key) and not key.startswith(SET_BY_HYDRA)]
    if changed:
        names = dict.fromkeys("hydra/launcher" if key.startswith("hydra.launcher") else key for key in changed)
        raise UserError(
            f"A config of this table's runs sets {', '.join(names)}, which a table cannot honour. "
            "Use `qbench run` for it, or name the launcher on the command line."
        )


def searchpath_folders(arguments: Sequence[str]) -> list[Path]:
    """Return the folders that a `hydra.searchpath` override among the arguments names."""
    folders = []
    for override in parse_overrides(arguments):
        if override.key_or_group == "hydra.searchpath":
            value = override.value()
            entries = value if isinstance(value, list) else [value]
            folders += [_folder(str(entry)) for entry in entries]
    return folders


def _folder(entry: str) -> Path:
    """Return the folder of a search path's entry: a path, `file://path` or `pkg://package.folder`."""
    if not entry.startswith("pkg://"):
        return Path(entry.removeprefix("file://"))
    top, *rest = entry.removeprefix("pkg://").replace("/", ".").split(".")
    spec = importlib.util.find_spec(top)
    if spec is None or not spec.submodule_search_locations:
        raise UserError(f"hydra.searchpath names {entry}, and there is no such package.")
    return Path(next(iter(spec.submodule_search_locations)), *rest)


def _leaves(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of everything in nested dicts."""
    if isinstance(node, dict) and node:
        for name, value in node.items():
            yield from _leaves(value, f"{key}.{name}")
    else:
        yield key, node
