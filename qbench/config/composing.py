"""From overrides to a run's config."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.config._errors import plain_errors
from qbench.config.folders import GROUPS, option_files
from qbench.config.schema import RunConfig
from qbench.errors import UserError

REFERENCE = re.compile(r"\$\{\s*(?:oc\.(?:select|deprecated|dict\.\w+):\s*['\"]?)?(\.*)([\w.\-]+)(?![\w.\-]*:)")


def config_loader(config_dirs: Sequence[Path] = ()) -> Any:
    from hydra import initialize_config_dir
    from hydra.core.global_hydra import GlobalHydra

    from qbench.config.search_path import fresh_hydra

    with fresh_hydra(config_dirs), initialize_config_dir(str(paths.shipped("conf")), "qbench", version_base="1.3"):
        return GlobalHydra.instance().config_loader()


def load(name: str, overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> Any:
    """What Hydra composes from the primary config `name`: unresolved, and with its `hydra` node."""
    from hydra.types import RunMode

    with plain_errors():
        return config_loader(config_dirs).load_configuration(name, list(overrides), RunMode.RUN, False)


def compose(overrides: Sequence[str], config_dirs: Sequence[Path] = (), name: str = "config") -> dict[str, Any]:
    """The resolved config of one run, as plain containers."""
    return resolved(load(name, overrides, config_dirs))


def run_config(overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> RunConfig:
    return parsed(load("config", overrides, config_dirs))


def parsed(composed: Any, hydra: Any = None) -> RunConfig:
    """`hydra` is given for a task function's config, from which Hydra has taken that node."""
    from omegaconf import OmegaConf

    written: Any = OmegaConf.to_container(composed)
    if hydra is not None:
        written["hydra"] = OmegaConf.to_container(hydra)
    return replace(RunConfig.of(resolved(composed, hydra)), interpolated=frozenset(_references(written, ())))


def resolved(composed: Any, hydra: Any = None) -> dict[str, Any]:
    with plain_errors(), hydra_resolver_on(composed):
        choices = (hydra or composed.hydra).runtime.choices
        config = {name: _value(composed, name) for name in composed if name != "hydra"}
    for group in GROUPS:
        if not isinstance(config.get(group), dict):
            raise UserError(f"The config has no {group}. Choose one of: {', '.join(option_files(group))}.")
        config[group]["name"] = config[group].get("name") or choices.get(group) or group
    config["dataset"].pop("presets", None)
    return config


def searched_folders(hydra: Any) -> list[Path]:
    """The user's own config folders, from `--config-dir` and `hydra.searchpath`."""
    folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
    return [folder for folder in folders if folder != paths.shipped("conf") and folder.is_dir()]


@contextmanager
def hydra_resolver_on(composed: Any) -> Iterator[None]:
    """Lets `${hydra:...}` read this config's `hydra` node, as it can inside a job."""
    from hydra.core.hydra_config import HydraConfig
    from omegaconf import OmegaConf

    previous = HydraConfig.instance().cfg
    if "hydra" in composed:
        HydraConfig.instance().set_config(composed)
        OmegaConf.set_readonly(composed.hydra, False)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = previous


def _value(composed: Any, name: str) -> Any:
    from omegaconf import OmegaConf

    value = composed[name]
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if OmegaConf.is_config(value) else value


def _references(node: Any, path: tuple[str, ...]) -> Iterator[str]:
    if isinstance(node, dict | list):
        for name, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _references(value, (*path, str(name)))
    elif isinstance(node, str):
        for dots, name in REFERENCE.findall(node):
            yield ".".join([*(path[: -len(dots)] if dots else ()), name.rstrip(".")])
