"""Reads the losses of a run that is still training, from the files that its trainer appends to."""

import json
import math
from contextlib import suppress
from pathlib import Path

from qbench._runs.job import Job
from qbench._tracking.mlflow_run import Point

MOST_POINTS_A_READ = 20
NOT_LOSSES = ("epoch", "epoch_seconds")


class LiveCurves:
    """Follows one running job's training curves.

    A tuned or rolling run has many fits. Their curves follow one another, as `fits.train_loss` and so on.
    """

    def __init__(self, job: Job) -> None:
        self._folder = job.work_folder / "checkpoints"
        protocol = job.config.protocol
        self._is_single = not (protocol.trials or protocol.refit or job.config.evaluation.origins)
        self._bytes_read: dict[Path, int] = {}
        self._n_epochs = 0

    def new_points(self) -> list[Point]:
        """Return the losses of the epochs since the last call: evenly spaced ones, ending with the latest."""
        numbered = []
        for file in self._files():
            for epoch in self._new_epochs(file):
                self._n_epochs += 1
                numbered.append((epoch["epoch"] if self._is_single else self._n_epochs, epoch))
        stride = max(1, math.ceil(len(numbered) / MOST_POINTS_A_READ))
        first = (len(numbered) - 1) % stride
        by_step = dict(numbered[first::stride])  # a resumed fit repeats epochs, and the later one counts
        prefix = "" if self._is_single else "fits."
        points: list[Point] = []
        for step, epoch in by_step.items():
            points += [(prefix + name, value, step) for name, value in epoch.items() if name not in NOT_LOSSES]
        return points

    def _files(self) -> list[Path]:
        with suppress(OSError):  # the folder goes when the run finishes
            return sorted(self._folder.glob("*/*.curve"), key=lambda file: file.stat().st_mtime_ns)
        return []

    def _new_epochs(self, file: Path) -> list[dict[str, int]]:
        epochs = []
        with suppress(OSError), file.open("rb") as stream:
            stream.seek(self._bytes_read.get(file, 0))
            whole_lines, newline, _ = stream.read().rpartition(b"\n")
            self._bytes_read[file] = self._bytes_read.get(file, 0) + len(whole_lines + newline)
            for line in whole_lines.splitlines():
                with suppress(ValueError):  # a kill can cut a line short
                    epochs.append(json.loads(line))
        return epochs
