"""Handing over to Hydra's own entry point."""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override

from qbench import paths
from qbench._tracking.address import database_file, sqlite_uri
from qbench.config import plain_errors
from qbench.config.search_path import fresh_hydra
from qbench.errors import RunFailed, UserError

# Given Hydra's context and the sweep's config, the launcher that the sweeper is to use.
MakeLauncher = Callable[[Any, Any], Any]

instantiate_launcher = Plugins.instantiate_launcher


class JobFailed(RunFailed):
    """Tells Hydra's callbacks and sweepers of a failure that the session has noted, and will list."""


def hand_over(
    arguments: Sequence[str],
    config_name: str,
    config_dirs: Sequence[Path],
    task: Callable[[Any], Any] = lambda _: None,
    make_launcher: MakeLauncher = lambda *_: None,
) -> None:
    """Run as a Hydra app with this command line.

    Hydra has no hook between a sweeper and its launcher, so the method that every sweeper gets its launcher from
    is replaced meanwhile. The config stays exactly the user's.
    """

    def stand_in(_plugins: Plugins, hydra_context: Any, task_function: Any, config: Any) -> Any:
        return make_launcher(hydra_context, config)

    def qbench(config: Any) -> Any:
        return task(config)

    app = hydra.main(str(paths.shipped("conf")), config_name, version_base="1.3")(qbench)
    with (
        fresh_hydra(config_dirs),
        env_override(_environment(config_dirs)),
        _logging_kept(),
        patch.object(Plugins, "instantiate_launcher", stand_in),
        patch.object(sys, "argv", ["qbench", *arguments]),
        plain_errors(),
    ):
        try:
            app()
        except JobFailed:
            pass
        except ValueError as error:
            if not str(error).startswith(("Only one of --", "The --resolve", "Expecting one sub", "No completion")):
                raise
            raise UserError(str(error)) from error


def real_launcher(hydra_context: Any, task: Callable[[Any], Any], config: Any) -> Any:
    return instantiate_launcher(Plugins.instance(), hydra_context, task, config)


def _environment(config_dirs: Sequence[Path]) -> dict[str, str]:
    """Paths are made absolute, since a job may change directory, and a cluster's workers get the user's folders."""
    importable = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *map(str, config_dirs)]))
    settings = {"HYDRA_FULL_ERROR": "1", "QBENCH_HOME": str(paths.home())}
    if os.environ.get("MLFLOW_TRACKING_URI") and (database := database_file()):
        settings["MLFLOW_TRACKING_URI"] = sqlite_uri(database)
    return settings | ({"PYTHONPATH": importable} if importable else {})


@contextmanager
def _logging_kept() -> Iterator[None]:
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers[:] = handlers
        root.setLevel(level)
