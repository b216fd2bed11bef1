"""`qbench run`, which is a Hydra app."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench._launch.hydra_app import hand_over
from qbench.commands.hydra_flags import hydra_arguments
from qbench.config import compose, config_loader, expand_sweep, single_values, use_folders
from qbench.system.console import say


def main(arguments: Namespace) -> int:
    flags, overrides, show_resolved = hydra_arguments(arguments)
    folders = use_folders([*arguments.config_dir, *filter(None, [arguments.config_path])])
    if show_resolved:
        own = [line for line in overrides if not line.lstrip("+~").startswith("hydra.sweeper")]
        sweep = expand_sweep(own, config_loader(folders)) if arguments.multirun else [single_values(own)]
        configs = [compose(lines, folders, arguments.config_name or "config") for lines in sweep]
        print(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True), end="")
        return 0
    searched = [*folders, *[paths.shipped("conf")] * bool(arguments.config_path)]
    with _Command(searched, overrides) as command:
        hand_over([*flags, *overrides], "config", searched, command.run_one, command.make_launcher)
        return command.conclude()


class _Command:
    """Hydra calls `run_one` or `make_launcher`, or neither if it only has something to show.

    So nothing heavy is imported until then.
    """

    def __init__(self, folders: Sequence[Path], overrides: Sequence[str]) -> None:
        self.folders, self.overrides, self.directory = folders, overrides, os.getcwd()
        self.sweep: Any = None

    def __enter__(self) -> "_Command":
        return self

    def __exit__(self, *_: object) -> None:
        if self.sweep:
            self.sweep.end()

    def run_one(self, composed: Any) -> float:
        from hydra.core.hydra_config import HydraConfig

        _warn_of_sweep_settings(HydraConfig.get(), self.overrides)
        return self._started().run_here(composed, HydraConfig.get())

    def make_launcher(self, context: Any, composed: Any) -> Any:
        if any(line.lstrip("+").startswith("hydra.run.") for line in self.overrides):
            say("Warning: hydra.run.dir is for a single run. A sweep's folder is hydra.sweep.dir.")
        return self._started().launcher(context, composed)

    def conclude(self) -> int:
        return self.sweep.conclude() if self.sweep else 0

    def _started(self) -> Any:
        from qbench.commands._run_session import RunSession

        self.sweep = self.sweep or RunSession(self.overrides)
        return self.sweep


def _warn_of_sweep_settings(hydra: Any, overrides: Sequence[str]) -> None:
    """Hydra passes over these without a word when it makes a single run."""
    unused = [
        line.partition("=")[0] for line in overrides if line.lstrip("+").startswith(("hydra.sweep", "hydra.launcher"))
    ]
    unused += [f"hydra/{part}" for part in ("launcher", "sweeper") if hydra.runtime.choices[f"hydra/{part}"] != "basic"]
    unused += ["hydra.sweeper.params"] * bool(hydra.sweeper.get("params"))
    for name in dict.fromkeys(unused):
        say(f"Warning: {name} is for sweeps, and this is a single run. Add -m, or set hydra.mode=MULTIRUN.")
