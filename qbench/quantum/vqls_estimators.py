"""The quantities that VQLS measures: from the test circuits, or straight from the simulated state."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import pennylane as qml
import torch

from qbench.quantum.backends import Backend
from qbench.quantum.vqls_circuits import Ansatz, hadamard_test, pauli_terms, special_hadamard_test, swap_test

Cost = Callable[[np.ndarray], float]


class StateEstimator:
    """Works every quantity out exactly, from one simulation of the ansatz."""

    def __init__(self, ansatz: Ansatz, backend: Backend) -> None:
        self._run = backend.bind(ansatz.state_circuit())
        self._no_inputs = torch.zeros((1, 0), dtype=torch.float64)

    def solution(self, weights: np.ndarray) -> np.ndarray:
        """Return |x>, as a real vector whose largest entry is positive."""
        state = self._run(self._no_inputs, torch.from_numpy(weights)).numpy()[0]
        largest = state[np.abs(state).argmax()]
        return (state * abs(largest) / largest).real

    def cost(self, matrix: np.ndarray, unit_vector: np.ndarray) -> Cost:
        """Make the cost 1 - <b|psi>^2 / <psi|psi> with psi = A x, so that a small one keeps its digits."""

        def evaluate(weights: np.ndarray) -> float:
            psi = matrix @ self.solution(weights)
            residual = psi - (unit_vector @ psi) * unit_vector
            return float(residual @ residual / (psi @ psi))

        return evaluate

    def overlaps(self, weights: np.ndarray, unit_rows: np.ndarray, signed: bool) -> np.ndarray:
        """Return <y|x> for each row y, or its absolute value unless `signed`."""
        overlaps = unit_rows @ self.solution(weights)
        return overlaps if signed else np.abs(overlaps)


class CircuitEstimator:
    """Measures each quantity by its test circuit on a PennyLane device, exactly or from `shots` samples."""

    def __init__(self, ansatz: Ansatz, device: str = "default.qubit", shots: int | None = None, seed: int = 0) -> None:
        self.ansatz = ansatz
        self.shots = shots
        self._device = qml.device(device, seed=seed)

    def cost(self, matrix: np.ndarray, unit_vector: np.ndarray) -> Cost:
        """Make the cost 1 - <b|psi>^2 / <psi|psi> with psi = A x, from Hadamard tests of A's Pauli words."""
        terms = pauli_terms(matrix)

        def evaluate(weights: np.ndarray) -> float:
            # A Pauli word squares to the identity, and the two orders of a pair have the same real part.
            norm = sum(value**2 for value in terms.values()) + 2 * sum(
                terms[first] * terms[second] * self._measure(hadamard_test, self.ansatz, weights, (first, second))
                for first, second in combinations(terms, 2)
            )
            overlap = sum(
                value * self._measure(special_hadamard_test, self.ansatz, weights, word, unit_vector)
                for word, value in terms.items()
            )
            return 1 - overlap**2 / norm if norm > 0 else 1.0  # sampling can push a small norm below zero

        return evaluate

    def overlaps(self, weights: np.ndarray, unit_rows: np.ndarray, signed: bool) -> np.ndarray:
        """Measure <y|x> for each row y by a Hadamard test if `signed`, and else its size by a swap test."""
        if signed:
            identity = "I" * self.ansatz.n_qubits
            return np.array(
                [self._measure(special_hadamard_test, self.ansatz, weights, identity, y) for y in unit_rows]
            )
        circuit = swap_test(self.ansatz).function
        return np.sqrt(np.clip([self._measure(circuit, row, weights) for row in unit_rows], 0, 1))

    def _measure(self, circuit: Callable[..., Any], *arguments: Any) -> float:
        node = qml.QNode(lambda: circuit(*arguments), self._device, diff_method=None)
        if self.shots:
            node = qml.set_shots(node, self.shots)
        return float(node())
