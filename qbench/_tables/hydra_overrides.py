"""Which of Hydra's settings a table can honour. It plans its own runs, and Hydra only launches them."""

import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qbench.config import parse_overrides
from qbench.errors import UserError

HONOURED = (
    *("hydra/launcher", "hydra.launcher", "hydra.sweep.dir", "hydra.searchpath", "hydra.verbose"),
    *("hydra.job.name", "hydra.job.env_set", "hydra.job.env_copy"),
    *("hydra/job_logging", "hydra/hydra_logging", "hydra.job_logging", "hydra.hydra_logging"),
)
AS_IT_IS = ("hydra.job.chdir=false", "hydra.mode=multirun", "hydra/sweeper=basic", "hydra.output_subdir=null")
SET_BY_HYDRA = ("hydra.runtime", "hydra.overrides", "hydra.job.override_dirname")


def require_honoured(override: str) -> None:
    key = override.lstrip("+~").partition("=")[0]
    if not (any(key == name or key.startswith(f"{name}.") for name in HONOURED) or override.lower() in AS_IT_IS):
        raise UserError(
            f"A table plans its own runs, so it cannot honour {key}. `qbench run` can. "
            "A table takes hydra/launcher, hydra.launcher.*, hydra.sweep.dir, hydra.searchpath and hydra.job.env_set."
        )


def refuse_settings_from_files(composed: Any, usual: Any) -> None:
    """`composed` is the config of one of the table's runs, and `usual` one with no overrides."""
    from omegaconf import OmegaConf

    found, expected = (dict(_leaves(OmegaConf.to_container(config.hydra), "hydra")) for config in (composed, usual))
    changed = [key for key in found if found[key] != expected.get(key) and not key.startswith(SET_BY_HYDRA)]
    if changed:
        names = dict.fromkeys("hydra/launcher" if key.startswith("hydra.launcher") else key for key in changed)
        raise UserError(
            f"A config of this table's runs sets {', '.join(names)}, which a table cannot honour. "
            "Use `qbench run` for it, or name the launcher on the command line."
        )


def searchpath_folders(arguments: Sequence[str]) -> list[Path]:
    """The folders in a `hydra.searchpath` override."""
    lists = [o.value() for o in parse_overrides(arguments) if o.key_or_group == "hydra.searchpath"]
    return [_folder(str(entry)) for entries in lists for entry in (entries if isinstance(entries, list) else [entries])]


def _folder(entry: str) -> Path:
    if not entry.startswith("pkg://"):
        return Path(entry.removeprefix("file://"))
    top, *rest = entry.removeprefix("pkg://").replace("/", ".").split(".")
    if (spec := importlib.util.find_spec(top)) is None or not spec.submodule_search_locations:
        raise UserError(f"hydra.searchpath names {entry}, and there is no such package.")
    return Path(next(iter(spec.submodule_search_locations)), *rest)


def _leaves(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(node, dict) and node:
        for name, value in node.items():
            yield from _leaves(value, f"{key}.{name}")
    else:
        yield key, node
