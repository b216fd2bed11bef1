"""The state of a training run between two epochs."""

import json
import logging
import zipfile
from array import array
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qbench.errors import require_readable
from qbench.system.atomic import atomic_file

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
Arrays = dict[str, np.ndarray]


@dataclass
class Checkpoint:
    """Holds all that a fit needs to go on: each epoch's losses, the last and best weights, and the optimiser."""

    history: list[dict[str, float]] = field(default_factory=list)
    weights: Arrays = field(default_factory=dict)
    best_weights: Arrays = field(default_factory=dict)
    optimiser: Arrays = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.best_epoch = 0  # the first with the lowest validation loss, counted from 1; without validation, the last
        self.validation_losses = array("d")
        epochs = self.history
        self.history = []
        for epoch in epochs:
            self.add(epoch)

    def add(self, epoch: dict[str, float]) -> None:
        """Append an epoch's losses, and note whether it is the best so far."""
        self.history.append(epoch)
        losses = self.validation_losses
        if "validation_loss" in epoch:
            losses.append(epoch["validation_loss"])
        if len(losses) < 2 or losses[-1] < losses[self.best_epoch - 1]:
            self.best_epoch = len(self.history)

    def save(self, path: Path) -> None:
        """Write the state to an `.npz` file, whole or not at all."""
        groups = {"weights": self.weights, "best_weights": self.best_weights, "optimiser": self.optimiser}
        arrays = {}
        for group, named in groups.items():
            for name, value in named.items():
                arrays[f"{group}/{name}"] = value
        header = json.dumps({"format_version": FORMAT_VERSION, "history": self.history})
        with atomic_file(path) as stream:
            np.savez(stream, allow_pickle=False, header=np.array(header), **arrays)

    @classmethod
    def load(cls, path: Path | None) -> "Checkpoint":
        """Read the saved state, or return a fresh one if there is none or it is damaged."""
        if path is None or not path.exists():
            return cls()
        try:
            with np.load(path, allow_pickle=False) as stored:
                arrays = dict(stored)
            header = json.loads(arrays.pop("header").item())
        except (zipfile.BadZipFile, ValueError, EOFError, KeyError):
            log.warning("The checkpoint %s is damaged. Training starts again from the first epoch.", path)
            return cls()
        require_readable(header["format_version"], FORMAT_VERSION, path)
        checkpoint = cls(header["history"])
        for key, value in arrays.items():
            group, name = key.split("/", 1)
            getattr(checkpoint, group)[name] = value
        return checkpoint
