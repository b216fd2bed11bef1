"""Runs a command line as a Hydra app, and leaves this process as it was afterwards."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qbench import paths
from qbench._tracking.address import database_file, sqlite_uri
from qbench.config import plain_errors
from qbench.config._hydra_compat import MakeLauncher, Task, env_override, fresh_hydra, run_app
from qbench.errors import RunFailed


class JobFailed(RunFailed):
    """Tells Hydra's callbacks and sweepers of a failure that the session has noted, and will list."""


def run_hydra_app(
    arguments: Sequence[str],
    config_name: str,
    config_dirs: Sequence[Path],
    task: Task = lambda _: None,
    make_launcher: MakeLauncher = lambda *_: None,
    before_single_run: Task = lambda _: None,
) -> None:
    """Let Hydra carry out this command line, with the primary config `config_name`.

    For a single run it calls `before_single_run`, writes the job's files, and calls `task`. For a sweep it calls
    `make_launcher`. For a flag such as `--cfg` it calls none of them.
    """

    def app(config: Any) -> Any:  # Hydra needs a plain function, and names a job with no name after its module
        return task(config)

    with hydra_environment(config_dirs), suppress(JobFailed):
        run_app(arguments, config_name, app, make_launcher, before_single_run)


@contextmanager
def hydra_environment(config_dirs: Sequence[Path]) -> Iterator[None]:
    """Prepare this process for running Hydra's jobs or launchers, and undo what they do to its logging."""
    with fresh_hydra(config_dirs), env_override(_variables(config_dirs)), _logging_restored(), plain_errors():
        yield


def _variables(config_dirs: Sequence[Path]) -> dict[str, str]:
    """Make the paths absolute, since a job may change directory, and give a cluster's workers the user's folders."""
    variables = {"QBENCH_HOME": str(paths.home())}
    database = database_file()
    if database and os.environ.get("MLFLOW_TRACKING_URI"):
        variables["MLFLOW_TRACKING_URI"] = sqlite_uri(database)
    importable = [str(folder) for folder in (os.environ.get("PYTHONPATH"), *config_dirs) if folder]
    if importable:
        variables["PYTHONPATH"] = os.pathsep.join(importable)
    return variables


@contextmanager
def _logging_restored() -> Iterator[None]:
    root = logging.getLogger()
    handlers = list(root.handlers)
    level = root.level
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers[:] = handlers
        root.setLevel(level)
