"""The losses of a run that is still training, read from the files that its trainer appends to."""

import json
import math
from contextlib import suppress
from pathlib import Path

from qbench._runs.job import Job
from qbench._tracking.mlflow_run import Point

MOST_POINTS_A_READ = 20


class LiveCurves:
    """A tuned or rolling run has many fits. Their curves follow one another, as `fits.train_loss` and so on."""

    def __init__(self, job: Job) -> None:
        self._folder = job.work_folder / "checkpoints"
        protocol = job.config.protocol
        self._is_single = not (protocol.trials or protocol.refit or job.config.evaluation.origins)
        self._read: dict[Path, int] = {}
        self._steps = 0

    def new_points(self) -> list[Point]:
        epochs = [epoch for file in self._files() for epoch in self._new_epochs(file)]
        numbered = [
            (epoch["epoch"] if self._is_single else self._steps + place, epoch) for place, epoch in enumerate(epochs, 1)
        ]
        self._steps += len(epochs)
        kept = numbered[:: -max(1, math.ceil(len(numbered) / MOST_POINTS_A_READ))][::-1]
        prefix = "" if self._is_single else "fits."
        return [
            (prefix + name, value, step)
            for step, epoch in dict(kept).items()
            for name, value in epoch.items()
            if name not in ("epoch", "epoch_seconds")
        ]

    def _files(self) -> list[Path]:
        with suppress(OSError):  # the folder goes when the run finishes
            return sorted(self._folder.glob("*/*.curve"), key=lambda file: file.stat().st_mtime_ns)
        return []

    def _new_epochs(self, file: Path) -> list[dict[str, int]]:
        epochs = []
        with suppress(OSError), file.open("rb") as stream:
            stream.seek(self._read.get(file, 0))
            whole_lines, newline, _ = stream.read().rpartition(b"\n")
            self._read[file] = self._read.get(file, 0) + len(whole_lines + newline)
            for line in whole_lines.splitlines():
                with suppress(ValueError):  # a kill can cut a line short
                    epochs.append(json.loads(line))
        return epochs
