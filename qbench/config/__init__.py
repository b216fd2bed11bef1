"""Composes a run's config with Hydra, parses it into typed objects, and says plainly what is wrong with one."""

from typing import Any

from qbench.config._errors import plain_errors
from qbench.config.composing import compose, config_loader, run_config
from qbench.config.folders import GROUPS, option_files, use_folders
from qbench.config.overrides import (
    NAME_KEYS,
    as_override,
    expand_sweep,
    is_launcher_override,
    parse_overrides,
    single_values,
)
from qbench.system.moves import moved_names

Config = dict[str, Any]

__all__ = [
    "GROUPS",
    "NAME_KEYS",
    "Config",
    "as_override",
    "compose",
    "config_loader",
    "expand_sweep",
    "is_launcher_override",
    "option_files",
    "parse_overrides",
    "plain_errors",
    "run_config",
    "single_values",
    "use_folders",
]

__getattr__ = moved_names(__name__)
