"""The fidelity and the projected kernel of a feature map's states, exact or as a device would measure them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from scipy.spatial.distance import cdist

from qbench import Device, FeatureMap, UserError, run_cache

AMPLITUDES_A_BATCH = 2**20
MOST_NOISY_QUBITS = 6
# Entries below exp(-100) change nothing, and their products would be subnormal numbers, which are very slow.
LARGEST_EXPONENT = 100.0
# The gates after which a measurement of Z is one of X, of Y and of Z.
BASIS_CHANGES = (np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.array([[1, -1j], [1, 1j]]) / np.sqrt(2), np.eye(2))


@dataclass(frozen=True, eq=False)
class StateKernel(ABC):
    """A kernel that is computed from one state for each window, which is first multiplied by `bandwidth`."""

    feature_map: FeatureMap
    bandwidth: float
    device: Device | None

    def embed(self, windows: np.ndarray) -> np.ndarray:
        """Return what `gram` needs of each window's state. A run computes that once for all its origins and refits."""
        if self.device:  # which has noise of its own, and measures anew each time
            return self._embed_in_batches(windows)
        cache = run_cache()
        owner = type(self), self.feature_map, self.bandwidth
        keys: list[Hashable] = [(owner, window.tobytes()) for window in np.asarray(windows, dtype=np.float64)]
        rows = [cache.get(key) for key in keys]
        if missing := [index for index, row in enumerate(rows) if row is None]:
            for index, row in zip(missing, self._embed_in_batches(windows[missing]), strict=True):
                rows[index] = row
                cache.put(keys[index], row.copy(), row.nbytes + windows[index].nbytes)
        return np.array(rows)

    @property
    def embedding_size(self) -> int:
        """How many numbers `embed` gives for one window. By default they are its whole state."""
        return self._state_size

    @abstractmethod
    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the kernel of each left window with each right one, as `[left, right]`, from their embeddings."""

    @abstractmethod
    def declare(self, device: Device, n_train: int) -> None:
        """Tell a device what one forecast needs of it, after training on `n_train` windows."""

    @abstractmethod
    def _from_states(self, states: np.ndarray) -> np.ndarray:
        """Return the embeddings of states `[window, amplitude]`, or of density matrices `[window, row, column]`."""

    @property
    def _noise(self) -> float:
        return self.device.depolarising if self.device else 0.0

    @property
    def _is_mixed(self) -> bool:
        return self.feature_map.is_mixed or self._noise > 0

    @property
    def _state_size(self) -> int:
        return (4 if self._is_mixed else 2) ** self.feature_map.n_qubits

    def _embed_in_batches(self, windows: np.ndarray) -> np.ndarray:
        size = max(1, AMPLITUDES_A_BATCH // self._state_size)
        parts = []
        for start in range(0, len(windows), size):
            rows = self.bandwidth * windows[start : start + size]
            if self._is_mixed:
                states = self.feature_map.density_matrices(rows, self._noise)
            else:
                states = self.feature_map.states(rows)
            parts.append(self._from_states(states))
        return np.ascontiguousarray(np.concatenate(parts))  # as the cache gives them, so that products round alike

    def _limit_noise(self, device: Device) -> None:
        if self.feature_map.n_qubits > MOST_NOISY_QUBITS:
            device.decline_noise(f"a kernel's density matrices are too slow above {MOST_NOISY_QUBITS} qubits")


class FidelityKernel(StateKernel):
    """Tr(rho_x rho_y), which for pure states is |<x|y>|^2.

    A device measures it as the chance that the map for x, and then the inverse of that for y, return to |0...0>.
    """

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Multiply the states, and on a device sample each entry."""
        gram = FeatureMap.fidelities(left, right) if np.iscomplexobj(left) else left @ right.T
        return self.device.sample_fidelities(gram, is_symmetric=left is right) if self.device else gram

    def declare(self, device: Device, n_train: int) -> None:
        """Declare a compute-uncompute circuit for each training window."""
        if self.feature_map.is_mixed:
            raise UserError(
                "A device measures a fidelity by undoing the feature map, which a channel or a measurement prevents. "
                "Remove it, or use model.kind=projected."
            )
        gates = self.feature_map.gates()
        device.declare(self.feature_map.n_qubits, n_train, [*gates, *map(qml.adjoint, reversed(gates))])
        self._limit_noise(device)

    def _from_states(self, states: np.ndarray) -> np.ndarray:
        """Keep pure states as they are. Turn density matrices into real vectors whose inner products are Tr(A B)."""
        return states if states.ndim == 2 else (states.real + states.imag).reshape(len(states), -1)


@dataclass(frozen=True, eq=False)
class ProjectedKernel(StateKernel):
    """exp(-gamma sum_k |rho_k(x) - rho_k(y)|^2), where rho_k is qubit k's own state and the norm is Frobenius's.

    A device measures each window in three circuits: all qubits in X, all in Y and all in Z.
    """

    gamma: float

    @property
    def embedding_size(self) -> int:
        """The three coordinates of each qubit's Bloch vector."""
        return len(BASIS_CHANGES) * self.feature_map.n_qubits

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the Gaussian kernel of Bloch vectors, whose squared distance is twice that of the qubits' states."""
        return np.exp(-np.minimum(self.gamma / 2 * cdist(left, right, "sqeuclidean"), LARGEST_EXPONENT))

    def declare(self, device: Device, n_train: int) -> None:
        """Declare a circuit for each basis."""
        device.declare(self.feature_map.n_qubits, len(BASIS_CHANGES), self.feature_map.gates())
        self._limit_noise(device)

    def _from_states(self, states: np.ndarray) -> np.ndarray:
        """Return the expectations of X, Y and Z on every qubit, as `[window, 3 x qubit]`."""
        n_qubits = self.feature_map.n_qubits
        columns = []
        for change in BASIS_CHANGES:
            outcomes = _probabilities(states, change, n_qubits)
            if self.device:
                outcomes = self.device.sample(outcomes)
            for qubit in range(n_qubits):
                zero, one = outcomes.reshape(len(states), 2**qubit, 2, -1).sum(axis=(1, 3)).T
                columns.append(zero - one)
        return np.stack(columns, axis=1)


def _probabilities(states: np.ndarray, gate: np.ndarray, n_qubits: int) -> np.ndarray:
    """Return `[window, bit string]` after the same one-qubit gate on every qubit of states or density matrices."""
    # A density matrix is a state of twice as many qubits, of which the second half get the conjugate gate.
    gates = [gate] * n_qubits if states.ndim == 2 else [gate] * n_qubits + [gate.conj()] * n_qubits
    turned = states
    for one in gates:  # each pass turns the first qubit and moves it to the end, so all of them restore the order
        turned = turned.reshape(len(states), 2, -1).transpose(0, 2, 1) @ one.T
    turned = turned.reshape(states.shape)
    return turned.real**2 + turned.imag**2 if states.ndim == 2 else np.einsum("sii->si", turned).real
