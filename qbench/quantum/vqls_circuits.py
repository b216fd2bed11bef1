"""The VQLS circuits of Kaushik et al. 2022. Wire 0 is the ancilla of each test, and its <Z> is the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qml

from qbench.quantum.circuit import Circuit


@dataclass(frozen=True)
class Ansatz:
    """Prepares a real state by layers of RY, with CZs on the even and the odd neighbours in turn between them."""

    n_qubits: int
    layers: int
    entangle: bool = True

    @property
    def weight_shape(self) -> tuple[int, int]:
        """Return the shape of the angles: one for each layer and wire."""
        return self.layers, self.n_qubits

    def apply(self, weights: Any, wires: Sequence[int]) -> None:
        """Queue the gates on some wires."""
        pairs = list(pairwise(wires))
        for layer in range(self.layers):
            if layer and self.entangle:
                alternate_pairs = pairs[(layer - 1) % 2 :: 2]
                for pair in alternate_pairs or pairs:  # two wires have no odd pair
                    qml.CZ(pair)
            for index, wire in enumerate(wires):
                qml.RY(weights[layer, index], wire)

    def state_circuit(self) -> Circuit:
        """Make the circuit that takes no inputs and returns the prepared state."""

        def circuit(_inputs: Any, weights: Any) -> Any:
            self.apply(weights, range(self.n_qubits))
            return qml.state()

        return Circuit(circuit, self.n_qubits, 0, self.weight_shape)


def hadamard_test(ansatz: Ansatz, weights: np.ndarray, words: Sequence[str]) -> Any:
    """Measure Re <x| P_k ... P_1 |x> for the Pauli words P_1 to P_k (Appendix A)."""
    register = range(1, ansatz.n_qubits + 1)
    ansatz.apply(weights, register)
    qml.Hadamard(0)
    for word in words:
        _controlled_word(word)
    qml.Hadamard(0)
    return qml.expval(qml.Z(0))


def special_hadamard_test(ansatz: Ansatz, weights: np.ndarray, word: str, vector: np.ndarray) -> Any:
    """Measure <vector| P |x> for a real unit vector, with both preparations controlled too."""
    register = range(1, ansatz.n_qubits + 1)
    qml.Hadamard(0)
    qml.ctrl(ansatz.apply, control=0)(weights, register)
    _controlled_word(word)
    qml.ControlledQubitUnitary(_reflection_onto(vector), wires=[0, *register])  # its own inverse
    qml.Hadamard(0)
    return qml.expval(qml.Z(0))


def swap_test(ansatz: Ansatz) -> Circuit:
    """Make the circuit that measures <x|y>^2 for a window y (Figure 2 and Eq. 11)."""
    n = ansatz.n_qubits

    def circuit(inputs: Any, weights: Any) -> Any:
        qml.AmplitudeEmbedding(inputs, wires=range(n + 1, 2 * n + 1))
        ansatz.apply(weights, range(1, n + 1))
        qml.Hadamard(0)
        for wire in range(1, n + 1):
            qml.CSWAP([0, wire, wire + n])
        qml.Hadamard(0)
        return qml.expval(qml.Z(0))

    return Circuit(circuit, 2 * n + 1, 2**n, ansatz.weight_shape, normalise=True)


def overlap_test(ansatz: Ansatz) -> Circuit:
    """Make the circuit that measures <y|x> with its sign for a window y, by the special Hadamard test."""

    def circuit(inputs: Any, weights: Any) -> Any:
        return special_hadamard_test(ansatz, weights, "I" * ansatz.n_qubits, inputs.detach().numpy())

    return Circuit(circuit, ansatz.n_qubits + 1, 2**ansatz.n_qubits, ansatz.weight_shape, normalise=True)


def pauli_terms(matrix: np.ndarray) -> dict[str, float]:
    """Decompose a real symmetric matrix into the coefficients of Pauli words such as `XI`."""
    wires = range(len(matrix).bit_length() - 1)
    # PennyLane would drop coefficients below 1e-8, which an ill-conditioned matrix needs.
    sentence = qml.pauli_decompose(matrix * 1e8, pauli=True, check_hermitian=False)
    terms = {}
    for word, value in sentence.items():
        letters = "".join(word[wire] for wire in wires)
        if letters.count("Y") % 2 == 0:  # the other words are imaginary
            terms[letters] = complex(value).real / 1e8
    return terms


def _controlled_word(word: str) -> None:
    gates = {"X": qml.CNOT, "Y": qml.CY, "Z": qml.CZ}
    for wire, letter in enumerate(word, start=1):
        if letter != "I":
            gates[letter]([0, wire])


def _reflection_onto(vector: np.ndarray) -> np.ndarray:
    """Return the Householder reflection that exchanges |0...0> and `vector`."""
    identity = np.eye(len(vector))
    sign = 1.0 if vector[0] >= 0 else -1.0
    normal = vector + sign * identity[0]
    return sign * (2 * np.outer(normal, normal) / (normal @ normal) - identity)
