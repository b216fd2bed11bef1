"""Adds plots to finished runs. A table's local workers do it, and otherwise the command, beside the fits."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock

from qbench import paths
from qbench._launch.worker_process import exit_with
from qbench.system.console import say
from qbench.system.lookup import locate

# It is drawn last, so a folder that has it has all its plots.
LAST_PLOT = "forecast.png"
# A picklable function that draws a run's plots in its folder. Earlier releases took its dotted path, which still works.
DrawPlots = Callable[[Path], None] | str


class RunPlotter:
    """Calls `draw` once for each run that lacks plots: in this process, or if `apart` in one of its own.

    With no `draw` it does nothing. As a context manager, it waits at the end for the plots that it has started.
    """

    def __init__(self, draw: DrawPlots | None, apart: bool = False) -> None:
        self.draw = draw
        self._started: set[Path] = set()
        self._pool = None
        if draw and apart:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exit_with, (os.getpid(),))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=error_type is not None)

    def draw_missing_plots(self, folder: Path) -> None:
        """Draw a run's plots unless it has them. If they are drawn `apart`, this only starts them."""
        if self.draw is None or folder in self._started or has_plots(folder):
            return
        self._started.add(folder)
        if self._pool is None:
            _draw(self.draw, folder)
            return
        with suppress(RuntimeError):  # its process has died, and the session draws the plots at the end
            self._pool.submit(_draw, self.draw, folder)

    def is_drawing(self, folder: Path) -> bool:
        """Tell whether a run's plots were started `apart`, and have not appeared."""
        return self._pool is not None and folder in self._started and not has_plots(folder)


def has_plots(folder: Path) -> bool:
    """Tell whether all of a finished run's plots have been drawn."""
    return (folder / LAST_PLOT).is_file()


def _draw(draw: DrawPlots, folder: Path) -> None:
    try:
        with FileLock(paths.home() / "locks" / f"plots-{folder.name}"):
            if not has_plots(folder):
                locate(draw)(folder)
    except Exception as error:  # the run's numbers matter more than its plots
        say(f"The plots of {folder} could not be drawn: {type(error).__name__}: {error}")
