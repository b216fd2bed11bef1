"""`Device`, which a model measures on when `qbench hardware` studies it with finite shots."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qbench.quantum._fidelity import sampled_fidelities


class Declared(NamedTuple):
    """What a model has said of the circuits that it would run."""

    qubits: int
    circuits: int
    gates: Sequence[Any] | None


@dataclass(kw_only=True, eq=False)
class Device:
    """One condition of a study of shots and noise, as `Model.on_device` is given it.

    The model simulates its own circuits, and passes their outcomes' probabilities through `sample`.

    Attributes:
        shots: How often each circuit is run. None gives exact probabilities.
        depolarising: The chance that a wire suffers X, Y or Z after each gate that touches it. A model either
            simulates that, or calls `decline_noise`.
        random: The generator to draw from.
        remembers: Whether a window that was measured for one rolling origin need not be measured for the next.

    Example:
        def on_device(self, device, fit):  # of a FeatureModel whose `features` use `self.device` if it is set
            device.declare(qubits=2, circuits=1)
            device.decline_noise("its circuit has no gates")
            model = copy.copy(self)
            model.device = device
            return fit(model)
    """

    shots: int | None = None
    depolarising: float = 0.0
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    remembers: bool = False
    declared: Declared | None = field(default=None, init=False)
    why_no_noise: str = field(default="", init=False)
    notes: list[str] = field(default_factory=list, init=False)

    def sample(self, probabilities: np.ndarray) -> np.ndarray:
        """Run circuits whose outcomes have these probabilities, on the last axis, and return the frequencies.

        Give it whole bit strings, so that values which are measured together stay correlated.
        """
        if not self.shots:
            return probabilities
        chances = np.asarray(probabilities, dtype=np.float64).clip(0)
        return self.random.multinomial(self.shots, chances / chances.sum(axis=-1, keepdims=True)) / self.shots

    def sample_fidelities(self, gram: np.ndarray, is_symmetric: bool) -> np.ndarray:
        """Estimate each entry of a matrix of fidelities from `shots` runs of a compute-uncompute circuit.

        A matrix that `is_symmetric`, as that of the training windows is, is sampled once for each pair and made
        positive semidefinite.
        """
        return sampled_fidelities(gram, self.shots, self.random, is_symmetric) if self.shots else gram

    def declare(self, qubits: int, circuits: int, gates: Sequence[Any] | None = None) -> None:
        """Say what the model needs of a device, for the study's report.

        Args:
            qubits: The width of its largest circuit.
            circuits: How many circuits it runs for one forecast.
            gates: The PennyLane operations of its largest circuit, to count. None if it has no honest count.
        """
        self.declared = Declared(qubits, circuits, gates)

    def decline_noise(self, reason: str) -> None:
        """Leave depolarising noise out of the study. `reason` completes "Noise is not simulated, since ..."."""
        self.why_no_noise = reason

    def note(self, sentence: str) -> None:
        """Add a sentence to the study's report."""
        if sentence not in self.notes:
            self.notes.append(sentence)
