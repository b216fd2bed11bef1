"""Hydra's command-line flags. They are read here first, so that they can stand anywhere among the overrides."""

import argparse
from pathlib import Path
from typing import NamedTuple

from qbench.errors import require_known

SWITCHES = {
    "--help": "-h",
    "--hydra-help": None,
    "--multirun": "-m",
    "--resolve": None,
    "--run": "-r",
    "--shell-completion": "-sc",
    "--version": None,
}
WITH_VALUES = {"--config-name": "-cn", "--config-path": "-cp", "--experimental-rerun": None, "--package": "-p"}
TOPICS = {
    "cfg": ("job", "hydra", "all"),
    "info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}


class HydraArguments(NamedTuple):
    """`show_resolved` is qbench's own bare `--cfg`."""

    flags: list[str]
    overrides: list[str]
    show_resolved: bool


def add_hydra_flags(parser: argparse.ArgumentParser) -> None:
    for flag, short in SWITCHES.items():
        parser.add_argument(*filter(None, [flag, short]), action="store_true")
    for flag, short in WITH_VALUES.items():
        parser.add_argument(*filter(None, [flag, short]))
    for name in TOPICS:
        parser.add_argument(f"--{name}", f"-{name[0]}", nargs="?", const="")


def hydra_arguments(arguments: argparse.Namespace) -> HydraArguments:
    from qbench.config import parse_overrides

    given, overrides = dict(vars(arguments)), list(arguments.overrides)
    for name, topics in TOPICS.items():
        if given[name] and ("=" in given[name] or given[name].startswith("~")):  # an override after the bare flag
            overrides.insert(0, given[name])
            given[name] = ""
        if given[name]:
            require_known(f"topic for --{name}", given[name], topics)
    only_shows = given["cfg"] is not None or given["info"] is not None or given["shell_completion"]
    if not (only_shows or given["run"]) and any(line.startswith("hydra/launcher=") for line in overrides):
        given["multirun"] = True  # Hydra uses a launcher only in a sweep, so this is a sweep of one
    if given["config_path"]:
        given["config_path"] = Path(given["config_path"]).expanduser().resolve()
    flags = [flag for flag in SWITCHES if given[_attribute(flag)]]
    flags += [f"{flag}={given[_attribute(flag)]}" for flag in WITH_VALUES if given[_attribute(flag)]]
    flags += [f"--{name}={given[name] or topics[0]}" for name, topics in TOPICS.items() if given[name] is not None]
    is_bare = (given["cfg"] == "" and not given["package"]) or (given["cfg"] == "job" and given["multirun"])
    return HydraArguments(flags, [override.input_line for override in parse_overrides(overrides)], is_bare)


def _attribute(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")
