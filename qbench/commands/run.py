"""`qbench run`: fits and scores one model, or a sweep. It is a Hydra app, and takes Hydra's flags."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from qbench import paths
from qbench._launch.hydra_app import run_hydra_app
from qbench._launch.hydra_files import HydraFiles, job_files
from qbench.commands.hydra_flags import hydra_arguments
from qbench.config import _hydra_compat as hydra_compat
from qbench.config import compose, config_loader, expand_sweep, parse_overrides, single_values, use_folders
from qbench.config.overrides import require_few_runs
from qbench.system.console import say

if TYPE_CHECKING:
    from qbench._launch.session import Session
    from qbench.commands._run_session import RunSession


def main(arguments: Namespace) -> int:
    """Carry out the run or sweep, or show what a flag asks for, and return the exit code."""
    flags, overrides, show_resolved = hydra_arguments(arguments)
    primary_folder = [arguments.config_path] if arguments.config_path else []
    folders = list(use_folders([*arguments.config_dir, *primary_folder]))
    if show_resolved:
        _print_resolved(overrides, folders, arguments.config_name or "config", arguments.multirun)
        return 0
    if primary_folder:  # it takes the place of the shipped folder, whose configs it may still use
        folders.append(paths.shipped("conf"))
    return run_and_conclude(flags, overrides, folders)[0]


def run_and_conclude(
    flags: Sequence[str], overrides: Sequence[str], folders: Sequence[Path], prints: bool = True
) -> tuple[int, "Session | None"]:
    """Hand a command line to Hydra, and return the exit code and the runs' session, if any run was made.

    `prints` says whether the results go to standard output.
    """
    hooks = _HydraHooks(overrides)
    try:
        run_hydra_app(
            [*flags, *overrides], "config", folders, hooks.run_single, hooks.make_launcher, hooks.before_single_run
        )
        if hooks.session is None:
            return 0, None
        return hooks.session.conclude(prints), hooks.session.session
    finally:
        if hooks.session:
            hooks.session.end()


def _print_resolved(overrides: Sequence[str], folders: Sequence[Path], config_name: str, is_sweep: bool) -> None:
    own = [line for line in overrides if not line.lstrip("+~").startswith("hydra.sweeper")]
    runs = expand_sweep(own, config_loader(folders)) if is_sweep else [single_values(own)]
    configs = [compose(lines, folders, config_name) for lines in runs]
    print(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True), end="")


class _HydraHooks:
    """What Hydra calls for a single run or a sweep. If it only has something to show, nothing heavy is imported."""

    def __init__(self, overrides: Sequence[str]) -> None:
        self.overrides = overrides
        self.session: RunSession | None = None
        self._job_files = HydraFiles()

    def before_single_run(self, composed: Any) -> None:
        """Stop Hydra if it is about to replace a file of the user's."""
        self._job_files = job_files(composed.hydra.run, hydra_compat.place_job(composed, None).configs)
        self._job_files.require_free()

    def run_single(self, composed: Any) -> float:
        """Carry out a single run, as the app's task function."""
        self._job_files.record()
        hydra = hydra_compat.running_job()
        _warn_of_sweep_settings(hydra, self.overrides)
        return self._start_session().run_here(composed, hydra)

    def make_launcher(self, context: Any, composed: Any) -> Any:
        """Return the launcher for a sweep, which Hydra asks for before it lists the sweep's jobs."""
        if hydra_compat.is_grid_sweep(composed):
            require_few_runs(parse_overrides(hydra_compat.grid_arguments(composed), context.config_loader))
        if any(line.lstrip("+").startswith("hydra.run.") for line in self.overrides):
            say("Warning: hydra.run.dir is for a single run. A sweep's folder is hydra.sweep.dir.")
        return self._start_session().launcher(context, composed)

    def _start_session(self) -> "RunSession":
        from qbench.commands._run_session import RunSession

        if self.session is None:
            self.session = RunSession(self.overrides)
        return self.session


def _warn_of_sweep_settings(hydra: Any, overrides: Sequence[str]) -> None:
    """Name the settings that Hydra passes over without a word when it makes a single run."""
    keys = [line.partition("=")[0] for line in overrides]
    unused = [key for key in keys if key.lstrip("+").startswith(("hydra.sweep", "hydra.launcher"))]
    unused += [group for group in ("hydra/launcher", "hydra/sweeper") if hydra.runtime.choices[group] != "basic"]
    if hydra.sweeper.get("params"):
        unused.append("hydra.sweeper.params")
    for name in dict.fromkeys(unused):
        say(f"Warning: {name} is for sweeps, and this is a single run. Add -m, or set hydra.mode=MULTIRUN.")
