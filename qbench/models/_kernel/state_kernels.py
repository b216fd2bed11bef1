"""The fidelity and the projected kernel of a feature map's states, exact or as a device would measure them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pennylane as qml

from qbench.errors import UserError
from qbench.models._device import Device
from qbench.models._features.cache import current_cache
from qbench.models._kernel.rbf_krr import gaussian_gram
from qbench.quantum._density import MAX_DENSITY_QUBITS
from qbench.quantum._feature_map import FeatureMap
from qbench.quantum._fidelity import as_real_vectors, sampled_fidelities, state_fidelities

AMPLITUDES_A_BATCH = 2**20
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
        cache = None if self.device else current_cache()
        if cache is None:
            return self._embed_in_batches(windows)
        owner = type(self), self.feature_map, self.bandwidth
        keys: list[Hashable] = [(owner, window.tobytes()) for window in np.asarray(windows, dtype=np.float64)]
        rows = [cache.get(key) for key in keys]
        if missing := [index for index, row in enumerate(rows) if row is None]:
            for index, row in zip(missing, self._embed_in_batches(windows[missing]), strict=True):
                rows[index] = row
                cache.put(keys[index], row.copy(), row.nbytes + windows[index].nbytes)
        return np.array(rows)

    @abstractmethod
    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the kernel of each left window with each right one, as `[left, right]`, from their embeddings."""

    @abstractmethod
    def declare(self, device: Device, n_train: int) -> None:
        """Tell a device what one forecast needs of it, after training on `n_train` windows."""

    @abstractmethod
    def _from_states(self, states: np.ndarray) -> np.ndarray:
        """Return the embeddings of states `[window, amplitude]`, or of density matrices `[window, row, column]`."""

    def _embed_in_batches(self, windows: np.ndarray) -> np.ndarray:
        noise = self.device.depolarising if self.device else 0.0
        is_mixed = self.feature_map.is_mixed or noise > 0
        size = max(1, AMPLITUDES_A_BATCH // (4 if is_mixed else 2) ** self.feature_map.n_qubits)
        parts = []
        for start in range(0, len(windows), size):
            rows = self.bandwidth * windows[start : start + size]
            states = self.feature_map.density_matrices(rows, noise) if is_mixed else self.feature_map.states(rows)
            parts.append(self._from_states(states))
        return np.ascontiguousarray(np.concatenate(parts))  # as the cache gives them, so that products round alike

    def _limit_noise(self, device: Device) -> None:
        if self.feature_map.n_qubits > MAX_DENSITY_QUBITS:
            device.decline_noise(f"a kernel's density matrices are too slow above {MAX_DENSITY_QUBITS} qubits")


class FidelityKernel(StateKernel):
    """Tr(rho_x rho_y), which for pure states is |<x|y>|^2.

    A device measures it as the chance that the map for x, and then the inverse of that for y, return to |0...0>.
    """

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Multiply the states, and on a device sample each entry."""
        gram = state_fidelities(left, right) if np.iscomplexobj(left) else left @ right.T
        if self.device and self.device.shots:
            return sampled_fidelities(gram, self.device.shots, self.device.random, is_symmetric=left is right)
        return gram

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
        return states if states.ndim == 2 else as_real_vectors(states)


@dataclass(frozen=True, eq=False)
class ProjectedKernel(StateKernel):
    """exp(-gamma sum_k |rho_k(x) - rho_k(y)|^2), where rho_k is qubit k's own state and the norm is Frobenius's.

    A device measures each window in three circuits: all qubits in X, all in Y and all in Z.
    """

    gamma: float

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the Gaussian kernel of Bloch vectors, whose squared distance is twice that of the qubits' states."""
        return gaussian_gram(left, right, self.gamma / 2)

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
