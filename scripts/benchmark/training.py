"""A configured model with its windows, and the time of its epochs in the trainer that `qbench run` uses."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from qbench._fitting import pipeline
from qbench._fitting.instantiate import build_model
from qbench.config import run_config
from qbench.data.loading import load_series
from qbench.data.windows import Windows


@dataclass
class Training:
    """A model that is ready to fit, with its scaled windows."""

    model: Any
    train: Windows
    validation: Windows | None

    @classmethod
    def of(cls, overrides: str, config_dirs: Sequence[Path] = ()) -> "Training":
        """Build the model and windows that overrides, separated by spaces, describe."""
        config = run_config(overrides.split(), config_dirs)
        (task,) = pipeline.check(config, load_series(config.dataset))
        values = task.fit_scaler().apply(task.values)
        validation = task.layout.windows(values, task.validation) if task.validation else None
        return cls(build_model(config), task.layout.windows(values, task.train), validation)

    def in_whole_batches(self, most: int | None = None) -> "Training":
        """Keep only whole batches, or `most` of them. A last, shorter batch would cost JAX a second compile."""
        size = self.model.trainer.batch_size
        return replace(self, train=self.train[: size * (most or len(self.train) // size)])

    def seconds(self, epochs: int) -> tuple[float, float]:
        """Fit, and return the median time of an epoch with its validation, and all that the fit took beyond those."""
        self.model.trainer.epochs = epochs
        started = time.perf_counter()
        self.model.fit(self.train, self.validation)
        whole = time.perf_counter() - started
        times = [epoch["epoch_seconds"] for epoch in self.model.history]
        return float(np.median(times)), whole - len(times) * float(np.median(times))
