"""The transverse-field Ising Hamiltonian, H = sum over i < j of J[i, j] X_i X_j, plus h times the sum of Z_i."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from qbench.errors import UserError
from qbench.models._quantum_reservoir.simulation import EncodeThenEvolve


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


def random_couplings(n_qubits: int, seed: int) -> np.ndarray:
    """Draw J as Li et al. do: uniform on (0, 1), symmetrised, with a zero diagonal, over its largest eigenvalue."""
    drawn = np.random.default_rng(seed).uniform(size=(n_qubits, n_qubits))
    couplings = (drawn + drawn.T) / 2
    np.fill_diagonal(couplings, 0)
    return couplings / np.linalg.eigvalsh(couplings)[-1] if n_qubits > 1 else couplings


def checked_couplings(given: Any, n_inputs: int, n_memory: int, source: str) -> np.ndarray:
    """Return the user's J as an array, or refuse one that is not a Hamiltonian's. `source` starts each message."""
    n_qubits = n_inputs + n_memory
    try:
        couplings = np.asarray(given)
    except (TypeError, ValueError, RuntimeError):
        couplings = np.asarray(None)
    if couplings.dtype.kind not in "fiub":
        raise UserError(
            f"{source} must be a {n_qubits} x {n_qubits} matrix of real numbers, with rows of equal length."
        )
    if couplings.shape != (n_qubits, n_qubits):
        fix = "Give one row and one column for each qubit."
        if couplings.ndim == 2 and len(couplings) == couplings.shape[1] >= n_inputs:
            fix = f"Give a matrix of that size, or set model.memory_qubits={len(couplings) - n_inputs}."
        raise UserError(
            f"{source} has shape {list(couplings.shape)}, but {n_inputs} input and {n_memory} memory qubits need "
            f"[{n_qubits}, {n_qubits}]. {fix}"
        )
    couplings = couplings.astype(np.float64)
    if not np.isfinite(couplings).all():
        i, j = np.argwhere(~np.isfinite(couplings))[0]
        raise UserError(f"{source} has {couplings[i, j]} at [{i}, {j}]. Give 0 for a pair that is not coupled.")
    rounding = 1e-7 * np.abs(couplings).max()  # a matrix may have been through single precision
    asymmetry = np.abs(couplings - couplings.T)
    if asymmetry.max() > rounding:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise UserError(
            f"{source} is not symmetric: [{i}, {j}] is {couplings[i, j]:.9g}, and [{j}, {i}] is {couplings[j, i]:.9g}. "
            "Give each pair's coupling in both places, as J + J.T does for a triangular J."
        )
    if np.abs(couplings.diagonal()).max() > rounding:
        raise UserError(
            f"{source} has a diagonal that is not zero. A qubit has no coupling to itself, so set the diagonal to 0. "
            "The field on each qubit is model.field."
        )
    return couplings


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
