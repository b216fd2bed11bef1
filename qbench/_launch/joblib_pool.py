"""Starts joblib's workers early, so that they import the models while the command is still planning.

This relies on joblib keeping one pool of loky's for every `Parallel` with the same settings, so that Hydra's launcher
finds these workers alive. No other module reaches into loky.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from qbench._launch.launcher_settings import LauncherSettings
from qbench._launch.worker_process import import_ahead

# The pool is replaced if these differ from what Hydra's launcher passes to `Parallel`.
POOL_KEYS = ("prefer", "require", "verbose", "temp_folder", "mmap_mode", "max_nbytes")


class JoblibPool:
    """The workers that Hydra's joblib launcher will use. With any other launcher there are none."""

    def __init__(self, settings: LauncherSettings) -> None:
        self._settings = settings
        self._imports: Any = None  # a generator, which ends when the workers have imported

    def warm_up(self, modules: list[str]) -> None:
        """Have the workers start and import these modules, and return at once. Only the first call counts."""
        if self._settings.kind != "joblib" or self._imports is not None:
            return
        from joblib import Parallel, delayed

        same_as_launchers = {key: self._settings.settings[key] for key in POOL_KEYS}
        parallel = Parallel(self._settings.pool_size, backend="loky", return_as="generator", **same_as_launchers)
        task = delayed(import_ahead)(modules, os.getpid())
        self._imports = parallel([task] * self._settings.most_workers())

    def call(self, function: Callable[..., Any], arguments: Sequence[Any], meanwhile: Callable[[], None]) -> Any:
        """Call a function in a worker while `meanwhile` runs here. With no workers, only call it, and here."""
        if self._imports is None:
            return function(*arguments)
        answer = _loky_executor().submit(function, *arguments)
        meanwhile()
        return answer.result()

    def wait_until_warm(self) -> None:
        """Wait until the workers have imported."""
        if self._imports is not None:
            with suppress(Exception):  # whatever failed there shows again in a job
                list(self._imports)

    def end_workers(self) -> None:
        """End the workers, which would keep this command's environment and imports for the next in this process."""
        if self._imports is not None:
            self.wait_until_warm()
            _loky_executor().shutdown(kill_workers=True)
            self._imports = None


def _loky_executor() -> Any:
    from joblib.externals.loky import get_reusable_executor

    return get_reusable_executor(reuse=True)
