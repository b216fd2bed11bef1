"""Composes a run's config from the YAML files and the user's overrides."""

import os
import pickle
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.config._errors import plain_errors
from qbench.config.folders import GROUPS, option_files
from qbench.config.schema import SHARED_WITH_LOADERS, UNSET, RunConfig
from qbench.errors import UserError
from qbench.system.moves import moved_names

# Finds the leading dots and the key in `${key}`, `${..key}` and `${oc.select:key}`, and skips other resolvers.
REFERENCE = re.compile(r"\$\{\s*(?:oc\.(?:select|deprecated|dict\.\w+):\s*['\"]?)?(\.*)([\w.\-]+)(?![\w.\-]*:)")
# Overrides such as `model=qnn`, and such as `model.depth=3` or `seed=1`.
GROUP_CHOICE = re.compile(rf"({'|'.join(GROUPS)})=[\w\-]+")
VALUE = re.compile(rf"[+~]*(seed|({'|'.join(GROUPS)})\.[\w.]+)=")


def config_loader(config_dirs: Sequence[Path] = ()) -> Any:
    """Return Hydra's loader for the shipped configs and those in `config_dirs`."""
    from qbench.config._hydra_compat import new_loader

    return new_loader(config_dirs)


def load(name: str, overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> Any:
    """Return what Hydra composes from the primary config `name`: unresolved, and with its `hydra` node."""
    from qbench.config._hydra_compat import apply_override

    if config_dirs or any("searchpath" in line for line in overrides):
        return _composed(name, overrides, config_dirs)
    # Composing takes longer than fitting a small model, and a notebook asks for the same configs again and again.
    files = tuple((file, file.stat().st_mtime_ns) for file in paths.shipped("conf").rglob("*.yaml"))
    values = _values_to_apply_later(overrides)
    choices = tuple(line for line in overrides if line not in values)
    composed = pickle.loads(_remembered(name, choices, (os.getcwd(), hash(files))))
    with plain_errors():
        for line in values:
            apply_override(composed, line)
    return composed


def _values_to_apply_later(overrides: Sequence[str]) -> list[str]:
    """Return the overrides that set a value, if all the others choose a group's option, and otherwise none.

    Hydra applies values last and in order, so runs that differ only in them can share the rest of the work.
    """
    values = [line for line in overrides if not GROUP_CHOICE.fullmatch(line)]
    if not all(VALUE.match(line) and "hydra" not in line for line in values):  # ${hydra:...} can read the overrides
        return []
    from qbench.config._hydra_compat import override_parser

    with plain_errors():
        is_sweep = any(override.is_sweep_override() for override in map(override_parser(None), values))
    return [] if is_sweep else values


@lru_cache(maxsize=256)
def _remembered(name: str, overrides: tuple[str, ...], _state: object) -> bytes:
    """Compose shipped configs once while `_state` lasts. Unpickling gives a copy far sooner than OmegaConf does."""
    return pickle.dumps(_composed(name, overrides, ()))


def _composed(name: str, overrides: Sequence[str], config_dirs: Sequence[Path]) -> Any:
    from qbench.config._hydra_compat import load_config

    with plain_errors():
        return load_config(config_loader(config_dirs), name, overrides)


def compose(overrides: Sequence[str], config_dirs: Sequence[Path] = (), name: str = "config") -> dict[str, Any]:
    """Return the resolved config of one run, as plain dicts and lists."""
    return resolved(load(name, overrides, config_dirs))


def run_config(overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> RunConfig:
    """Return the typed and checked config of one run, from overrides such as `["model=qnn", "seed=3"]`."""
    return parsed(load("config", overrides, config_dirs))


def parsed(composed: Any, hydra: Any = None) -> RunConfig:
    """Turn what Hydra composed into a `RunConfig`, which also knows the keys that `${...}` refers to.

    Hydra takes the `hydra` node out of a task function's config. Pass it separately then.
    """
    from omegaconf import OmegaConf

    written: Any = OmegaConf.to_container(composed)
    if hydra is not None:
        written["hydra"] = OmegaConf.to_container(hydra)
    return replace(RunConfig.of(resolved(composed, hydra)), interpolated=frozenset(_references(written, ())))


def resolved(composed: Any, hydra: Any = None) -> dict[str, Any]:
    """Turn what Hydra composed into plain values, and name each group's section. `hydra` is as for `parsed`."""
    from qbench.config._hydra_compat import hydra_resolver_on

    with plain_errors(), hydra_resolver_on(composed):
        choices = (hydra or composed.hydra).runtime.choices
        config = {name: _value(composed, name) for name in composed if name != "hydra"}
    for group in GROUPS:
        if not isinstance(config.get(group), dict):
            raise UserError(f"The config has no {group}. Choose one of: {', '.join(option_files(group))}.")
        if not config[group].get("name"):
            config[group]["name"] = choices.get(group) or group
    config["dataset"].pop("presets", None)
    for key in _unset_keys(composed.dataset):
        del config["dataset"][key]
    return config


def searched_folders(hydra: Any) -> list[Path]:
    """Return the user's own config folders that a `hydra` node lists, from `--config-dir` and `hydra.searchpath`."""
    folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
    return [folder for folder in folders if folder != paths.shipped("conf") and folder.is_dir()]


def _unset_keys(dataset: Any) -> list[str]:
    """Name the keys shared with loaders that neither a dataset's config nor an override has set, not even to null."""
    from omegaconf import OmegaConf

    written: Any = OmegaConf.to_container(dataset)
    return [key for key in SHARED_WITH_LOADERS if written.get(key) == UNSET]


def _value(composed: Any, name: str) -> Any:
    from omegaconf import OmegaConf

    value = composed[name]
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if OmegaConf.is_config(value) else value


def _references(node: Any, path: tuple[str, ...]) -> Iterator[str]:
    """Yield the full dotted key of everything that `${...}` refers to within `node`, whose own key is `path`."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _references(value, (*path, str(name)))
    elif isinstance(node, list):
        yield from _references(dict(enumerate(node)), path)
    elif isinstance(node, str):
        for dots, name in REFERENCE.findall(node):
            start = path[: -len(dots)] if dots else ()  # each leading dot goes up one level
            yield ".".join([*start, name.rstrip(".")])


__getattr__ = moved_names(__name__)
