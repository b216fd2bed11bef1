"""Simulates a quantum reservoir exactly, without ever forming a density matrix of all its qubits.

The first qubits take the inputs, and the rest are memory. A step resets the input qubits, encodes a row on them, and
evolves all the qubits together. Only the memory is mixed, so a step is known from what it does to each of the memory's
basis states, and those are a few state vectors. Qubit 0 is the most significant bit of an index, as in PennyLane.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

# Batches of this many amplitudes fill the matrix products, and their few copies still fit in a CPU's cache.
AMPLITUDES_A_BATCH = 2**18
# With more memory vectors times input states than this, it is cheaper to put the inputs into the unitary first.
MOST_FOR_WHOLE_PRODUCT = 16


class Encoding(NamedTuple):
    """The linear map from a scaled value to its angle, in half turns."""

    scale: float
    offset: float

    def angles(self, values: np.ndarray) -> np.ndarray:
        """Return the angles in radians."""
        return np.pi * (self.offset + self.scale * values)


@dataclass(frozen=True)
class Step(ABC):
    """What a reservoir does with one row. It has `n_nodes` equal parts, and the qubits can be read after each.

    A step only describes that. Equal steps share what is costly to compute, so each rolling origin can make its own.
    """

    n_inputs: int
    n_memory: int
    n_nodes: int

    @abstractmethod
    def gates(self, row: np.ndarray, node: int) -> list[Any]:
        """Return the PennyLane operations from the reset of the input qubits up to a node, without queueing them."""

    @abstractmethod
    def evolve(self, rows: np.ndarray, memory: np.ndarray | None, nodes: Sequence[int]) -> list[np.ndarray]:
        """Return the states `[row, vector, amplitude]` of all the qubits at each of these nodes, counted from 0.

        Args:
            rows: The values to encode, `[row, channel]`.
            memory: The state vectors that the memory starts in, `[row, vector, amplitude]`. None is each basis state.
            nodes: The nodes to stop at, in increasing order.
        """

    def batches(self, n_rows: int, n_vectors: int) -> Iterator[slice]:
        """Divide rows that have this many state vectors each into batches of a moderate size."""
        size = max(1, AMPLITUDES_A_BATCH // (n_vectors * 2 ** (self.n_inputs + self.n_memory)))
        return (slice(start, start + size) for start in range(0, n_rows, size))


@dataclass(frozen=True)
class EncodeThenEvolve(Step):
    """Encodes by an RY on each input qubit, and then applies a unitary that is the same for every row.

    Input qubit q takes channel q, and the channels start again if there are more qubits.
    """

    encoding: Encoding = field(compare=False)  # the unitaries do not depend on it

    @abstractmethod
    def transposed_unitaries(self) -> list[np.ndarray]:
        """Compute the evolution from the start of a step to each node, as `[state before, state after]`."""

    @abstractmethod
    def evolution(self, node: int) -> list[Any]:
        """Return the PennyLane operations of that evolution."""

    def gates(self, row: np.ndarray, node: int) -> list[Any]:
        """Return the encoding and the evolution."""
        import pennylane as qml

        angles = self.encoding.angles(row)
        with qml.QueuingManager.stop_recording():
            rotations = [qml.RY(angles[qubit % len(row)], qubit) for qubit in range(self.n_inputs)]
            return rotations + self.evolution(node)

    def evolve(self, rows: np.ndarray, memory: np.ndarray | None, nodes: Sequence[int]) -> list[np.ndarray]:
        """Multiply the states of a whole batch by each matrix in one product."""
        inputs = self._input_states(rows)
        matrices = [_transposed_unitaries(self)[node] for node in nodes]
        if memory is None:
            return [_from_basis_states(inputs, matrix) for matrix in matrices]
        if memory.shape[1] * inputs.shape[1] <= MOST_FOR_WHOLE_PRODUCT:
            before = (inputs[:, None, :, None] * memory[:, :, None, :]).reshape(-1, len(matrices[0]))
            return [(before @ matrix).reshape(*memory.shape[:2], -1) for matrix in matrices]
        parts = list(self.batches(len(rows), 2**self.n_memory))
        return [
            np.concatenate([memory[part] @ _from_basis_states(inputs[part], matrix) for part in parts])
            for matrix in matrices
        ]

    def _input_states(self, rows: np.ndarray) -> np.ndarray:
        half_angles = self.encoding.angles(rows) / 2
        by_channel = np.stack([np.cos(half_angles), np.sin(half_angles)], axis=-1)
        states = np.ones((len(rows), 1))
        for qubit in range(self.n_inputs):
            states = (states[:, :, None] * by_channel[:, None, qubit % rows.shape[1]]).reshape(len(rows), -1)
        return states


def window_probabilities(step: Step, windows: np.ndarray) -> Iterator[np.ndarray]:
    """Pass each of `windows[window, row, channel]` through a reservoir whose memory starts in |0...0>.

    Yields:
        For each batch of windows, the chance of each bit string during the last row, as `[window, node, bit string]`.
    """
    size = 2**step.n_memory
    last_node = [step.n_nodes - 1]
    most_vectors = 2 ** min(step.n_memory, step.n_inputs * (windows.shape[1] - 1))
    for part in step.batches(len(windows), most_vectors):
        batch = windows[part]
        # The memory starts pure, and each step multiplies its rank by at most the number of input states. While that
        # is low, it is held as vectors whose projectors sum to it, and from then on as its density matrix.
        vectors: np.ndarray | None = np.tile(np.eye(1, size, dtype=np.complex128), (len(batch), 1, 1))
        density = None
        for row in range(batch.shape[1]):
            if vectors is not None and vectors.shape[1] > size:
                density, vectors = _trace_out_inputs(vectors, vectors, size), None
            is_last = row == batch.shape[1] - 1
            states = step.evolve(batch[:, row], vectors, range(step.n_nodes) if is_last else last_node)
            if is_last:
                yield np.stack([_probabilities(each, density) for each in states], axis=1)
            elif density is None:
                vectors = states[0].reshape(len(batch), -1, size)
            else:
                density = _trace_out_inputs(density.mT @ states[0], states[0], size)


def series_probabilities(
    step: Step, rows: np.ndarray, density: np.ndarray | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pass all of `rows[row, channel]` through one reservoir, whose memory starts as `density`, or else in |0...0>.

    Yields:
        For each batch of rows, the chance of each bit string during each, as `[row, node, bit string]`, and the
        memory's density matrix after the last.
    """
    size = 2**step.n_memory
    if density is None:
        density = np.diag(np.eye(1, size, dtype=np.complex128)[0])
    for part in step.batches(len(rows), size):
        batch = rows[part]
        states = step.evolve(batch, None, range(step.n_nodes))
        conjugates = states[-1].conj().reshape(len(batch), -1, size)
        densities = np.empty((len(batch), size, size), dtype=np.complex128)
        for row in range(len(batch)):  # only this part has to go one row at a time
            densities[row] = density
            density = (density.T @ states[-1][row]).reshape(-1, size).T @ conjugates[row]
        density /= density.trace()  # rounding would otherwise add up along a long series
        yield np.stack([_probabilities(each, densities) for each in states], axis=1), density


def gigabytes_needed(n_inputs: int, n_memory: int, n_nodes: int) -> float:
    """Estimate the peak memory: for each node a unitary and one row's states, and a few of each as working space."""
    n_qubits = n_inputs + n_memory
    if n_qubits > 100:
        return float("inf")
    return 16e-9 * ((n_nodes + 2) * 4**n_qubits + (n_nodes + 3) * 2 ** (n_qubits + n_memory))


def z_eigenvalues(n_qubits: int, correlations: bool) -> np.ndarray:
    """Return `[bit string, observable]`: Z on each qubit, and with `correlations` then ZZ on each pair i < j."""
    signs = 1.0 - 2 * (np.arange(2**n_qubits)[:, None] >> np.arange(n_qubits)[::-1] & 1)
    if not correlations:
        return signs
    first, second = np.triu_indices(n_qubits, 1)
    return np.hstack([signs, signs[:, first] * signs[:, second]])


@lru_cache(maxsize=1)
def _transposed_unitaries(step: EncodeThenEvolve) -> list[np.ndarray]:
    return step.transposed_unitaries()


def _from_basis_states(inputs: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return `[row, basis state of the memory, amplitude]`: what the matrix makes of each beside a row's inputs."""
    # The inputs are real, so real and imaginary parts go through one real product, at half the cost.
    by_input = matrix.reshape(inputs.shape[1], -1).view(np.float64)
    return (inputs @ by_input).view(np.complex128).reshape(len(inputs), -1, len(matrix))


def _trace_out_inputs(weighted: np.ndarray, states: np.ndarray, size: int) -> np.ndarray:
    """Return the memory's part, `[row, size, size]`, of the sum over vectors of |weighted><state|."""
    return weighted.reshape(len(states), -1, size).mT @ states.conj().reshape(len(states), -1, size)


def _probabilities(states: np.ndarray, density: np.ndarray | None) -> np.ndarray:
    """Return `[row, bit string]`. With a `density` matrix, the states are those that its basis states evolved into."""
    weighted = states if density is None else density.mT @ states
    products = np.einsum("rvs,rvs->rs", weighted.view(np.float64), states.view(np.float64))
    return products[:, ::2] + products[:, 1::2]
