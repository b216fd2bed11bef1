"""Adding plots to finished runs. The command does it, and workers with no fit left, so that no fit waits for one."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from qbench import paths
from qbench._launch.settings import exit_with
from qbench.system.console import say
from qbench.system.lookup import locate

LAST_PLOT = "forecast.png"


class Illustrator:
    """`draw` is the dotted path of a function of a run's folder. `apart` calls it in a process of its own."""

    def __init__(self, draw: str | None, apart: bool = False) -> None:
        self.draw, self._pool = draw, None
        self._asked: set[Path] = set()
        if draw and apart:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exit_with, (os.getpid(),))

    def __enter__(self) -> "Illustrator":
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=error_type is not None)

    def has_drawn(self, folder: Path) -> bool:
        """Starts on the plots if they are missing. True once there is nothing to wait for."""
        if self.draw is None or (folder / LAST_PLOT).is_file():
            return True
        if folder not in self._asked:
            self._asked.add(folder)
            if self._pool:
                with suppress(RuntimeError):  # its process has died, and the plots are drawn at the end
                    self._pool.submit(_draw, self.draw, folder)
            else:
                _draw(self.draw, folder)
        return self._pool is None


def _draw(function: str, folder: Path) -> None:
    try:
        with FileLock(paths.home() / "locks" / f"plots-{folder.name}"):
            if not (folder / LAST_PLOT).is_file():
                locate(function)(folder)
    except Exception as error:  # the run's numbers matter more than its plots
        say(f"The plots of {folder} could not be drawn: {type(error).__name__}: {error}")
