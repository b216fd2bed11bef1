"""Hydra's command-line flags. They are read here first, so that they can stand anywhere among the overrides."""

import argparse
from pathlib import Path
from typing import NamedTuple

from qbench.errors import require_known

# The flags without a value, and those with one, each with its short form.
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
# The flags whose value is optional, and the values that they take. The first is the default.
TOPICS = {
    "cfg": ("job", "hydra", "all"),
    "info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}


class HydraArguments(NamedTuple):
    """The command line to give Hydra. If `show_resolved`, qbench prints the resolved configs itself."""

    flags: list[str]
    overrides: list[str]
    show_resolved: bool


def add_hydra_flags(parser: argparse.ArgumentParser) -> None:
    """Let a parser take every flag of a Hydra app."""
    for flag, short in SWITCHES.items():
        parser.add_argument(*_spellings(flag, short), action="store_true")
    for flag, short in WITH_VALUES.items():
        parser.add_argument(*_spellings(flag, short))
    for name in TOPICS:
        parser.add_argument(f"--{name}", f"-{name[0]}", nargs="?", const="")


def hydra_arguments(arguments: argparse.Namespace) -> HydraArguments:
    """Write parsed arguments as Hydra's flags and overrides again, with the overrides quoted where Hydra needs it."""
    from qbench.config import parse_overrides

    given = dict(vars(arguments))
    overrides = list(arguments.overrides)
    for name, topics in TOPICS.items():
        if given[name] and ("=" in given[name] or given[name].startswith("~")):  # an override after the bare flag
            overrides.insert(0, given[name])
            given[name] = ""
        if given[name]:
            require_known(f"topic for --{name}", given[name], topics)
    only_shows = given["cfg"] is not None or given["info"] is not None or given["shell_completion"]
    names_launcher = any(line.startswith("hydra/launcher=") for line in overrides)
    if names_launcher and not only_shows and not given["run"]:
        given["multirun"] = True  # Hydra uses a launcher only in a sweep, so this is a sweep of one
    if given["config_path"]:
        given["config_path"] = Path(given["config_path"]).expanduser().resolve()
    flags = [flag for flag in SWITCHES if given[_attribute(flag)]]
    flags += [f"{flag}={given[_attribute(flag)]}" for flag in WITH_VALUES if given[_attribute(flag)]]
    flags += [f"--{name}={given[name] or topics[0]}" for name, topics in TOPICS.items() if given[name] is not None]
    is_bare_cfg = given["cfg"] == "" and not given["package"]
    shows_sweep = given["cfg"] == "job" and given["multirun"]  # which Hydra itself refuses
    quoted = [override.input_line for override in parse_overrides(overrides)]
    return HydraArguments(flags, quoted, show_resolved=is_bare_cfg or shows_sweep)


def _spellings(flag: str, short: str | None) -> list[str]:
    return [flag, short] if short else [flag]


def _attribute(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")
