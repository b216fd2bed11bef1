"""The transverse-field Ising Hamiltonian, H = sum over i < j of J[i, j] X_i X_j, plus h times the sum of Z_i."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .simulation import EncodeThenEvolve


@dataclass(frozen=True)
class Ising(EncodeThenEvolve):
    """A step that lets the Hamiltonian act for `time`, exactly."""

    couplings: tuple[tuple[float, ...], ...]
    field: float
    time: float

    def transposed_unitaries(self) -> list[np.ndarray]:
        """Compute exp(-iHt) from the eigenvectors of H. That is real and symmetric, so each is its own transpose."""
        hamiltonian, n_ones = _hamiltonian(np.array(self.couplings), self.field)
        unitaries = [np.zeros(hamiltonian.shape, dtype=np.complex128) for _ in range(self.n_nodes)]
        # X X flips two bits, so H never links a bit string of even parity to an odd one. Two halves cost a quarter.
        for parity in (0, 1):
            block = np.ix_(n_ones % 2 == parity, n_ones % 2 == parity)
            energies, vectors = np.linalg.eigh(hamiltonian[block])
            for node, unitary in enumerate(unitaries):
                phases = energies * self._time_at(node)
                unitary[block] = (vectors * np.cos(phases)) @ vectors.T - 1j * ((vectors * np.sin(phases)) @ vectors.T)
        return unitaries

    def evolution(self, node: int) -> list[Any]:
        """Return one `qml.evolve`."""
        import pennylane as qml

        qubits = range(len(self.couplings))
        terms = [self.field * qml.Z(qubit) for qubit in qubits]
        terms += [self.couplings[i][j] * (qml.X(i) @ qml.X(j)) for i, j in combinations(qubits, 2)]
        return [qml.evolve(qml.sum(*terms) if len(terms) > 1 else terms[0], self._time_at(node))]

    def _time_at(self, node: int) -> float:
        return self.time * (node + 1) / self.n_nodes


def _hamiltonian(couplings: np.ndarray, field: float) -> tuple[np.ndarray, np.ndarray]:
    """Return H as a matrix, and the number of ones in each bit string."""
    n_qubits = len(couplings)
    strings = np.arange(2**n_qubits)
    n_ones = np.bitwise_count(strings).astype(np.int64)
    hamiltonian = np.diag(field * (n_qubits - 2.0 * n_ones))
    bits = 1 << np.arange(n_qubits)[::-1]
    for i, j in zip(*np.triu_indices(n_qubits, 1), strict=True):
        hamiltonian[strings, strings ^ bits[i] ^ bits[j]] = couplings[i, j]
    return hamiltonian, n_ones
