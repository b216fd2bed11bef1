"""Starts joblib's workers early, so that the models are imported while the command is still planning.

This relies on joblib keeping one pool of loky's for every `Parallel` with the same settings, so that Hydra's launcher
finds these workers alive. No other module reaches into loky.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from qbench._launch.fork_server import can_fork_workers, start_fork_server
from qbench._launch.launcher_settings import LauncherSettings
from qbench._launch.worker_process import import_ahead

# The pool is replaced if these differ from what Hydra's launcher passes to `Parallel`.
POOL_KEYS = ("prefer", "require", "verbose", "temp_folder", "mmap_mode", "max_nbytes")


class JoblibPool:
    """The workers that Hydra's joblib launcher will use. With any other launcher there are none."""

    def __init__(self, settings: LauncherSettings) -> None:
        self._settings = settings
        self._modules: list[str] | None = None  # None until `warm_up`
        self._imports: Any = None  # a generator, which ends when the workers have imported
        self._is_forked = False

    def warm_up(self, modules: list[str]) -> None:
        """Have these modules imported for the workers, and return at once. Only the first call counts."""
        if self._settings.kind != "joblib" or self._modules is not None:
            return
        self._modules = modules
        self._is_forked = can_fork_workers() and start_fork_server(modules, _thread_limits(self._settings.pool_size))
        if self._is_forked:
            _set_start_method("forkserver")  # starting a worker now would wait for the server's imports
        else:
            self._start_workers()

    def call(self, function: Callable[..., Any], arguments: Sequence[Any], meanwhile: Callable[[], None]) -> Any:
        """Call a function in a worker. `meanwhile` runs here while they import. With no workers, only call it here."""
        if self._modules is None:
            return function(*arguments)
        meanwhile()
        self._start_workers()
        return _loky_executor().submit(function, *arguments).result()

    def wait_until_warm(self) -> None:
        """Wait until the workers have imported."""
        if self._modules is not None:
            with suppress(Exception):  # whatever failed there shows again in a job
                self._start_workers()
                list(self._imports)

    def end_workers(self) -> None:
        """End the workers, which would keep this command's environment and imports for the next in this process."""
        if self._imports is not None:
            self.wait_until_warm()
            _loky_executor().shutdown(kill_workers=True)
        if self._is_forked:
            _set_start_method(None)
        self._modules = self._imports = None
        self._is_forked = False

    def _start_workers(self) -> None:
        if self._imports is None:
            from joblib import Parallel, delayed

            same_as_launchers = {key: self._settings.settings[key] for key in POOL_KEYS}
            parallel = Parallel(self._settings.pool_size, backend="loky", return_as="generator", **same_as_launchers)
            task = delayed(import_ahead)(self._modules, os.getpid())
            self._imports = parallel([task] * self._settings.most_workers())


def _thread_limits(n_workers: int) -> dict[str, str]:
    """Return the variables with which joblib shares the cores between workers. It cannot set them in forked ones."""
    from joblib import ParallelBackendBase, cpu_count

    share = str(max(1, cpu_count() // n_workers))
    return {name: os.environ.get(name, share) for name in ParallelBackendBase.MAX_NUM_THREADS_VARS}


def _set_start_method(method: str | None) -> None:
    from joblib.externals.loky.backend.context import set_start_method

    set_start_method(method, force=True)


def _loky_executor() -> Any:
    from joblib.externals.loky import get_reusable_executor

    return get_reusable_executor(reuse=True)
