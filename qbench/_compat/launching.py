"""Released classes for launching jobs, with the methods that have since moved or been split."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qbench._launch import launcher_settings as settings
from qbench._launch.background_plots import RunPlotter
from qbench._launch.joblib_pool import JoblibPool

DRAW_RUN = "qbench._report.figures.run_plots.draw_run"


class Illustrator(RunPlotter):
    """A `RunPlotter` with the one method that both drew and told whether it had."""

    def has_drawn(self, folder: Path) -> bool:
        """Start on a run's plots if they are missing, and tell whether there is nothing to wait for."""
        self.draw_missing_plots(folder)
        return not self.is_drawing(folder)


class LauncherSettings(settings.LauncherSettings):
    """A launcher's settings, together with the methods of its `JoblibPool`."""

    def __init__(self, composed: Any) -> None:
        super().__init__(composed)
        self._pool = JoblibPool(self)

    def warm_up(self, modules: list[str]) -> None:
        """Have joblib's workers start and import these modules."""
        self._pool.warm_up(modules)

    def call(self, function: Callable[..., Any], arguments: Sequence[Any], meanwhile: Callable[[], None]) -> Any:
        """Call a function in a worker, if there is one, while `meanwhile` runs here."""
        return self._pool.call(function, arguments, meanwhile)

    def wait_until_warm(self) -> None:
        """Wait until the workers have imported."""
        self._pool.wait_until_warm()

    def end_workers(self) -> None:
        """End the workers that `warm_up` started."""
        self._pool.end_workers()
