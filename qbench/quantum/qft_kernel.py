"""The QFT embedding of Mechiche-Alami et al., Section 3.3.3, and its fidelity kernel."""

from typing import Any

import numpy as np
import pennylane as qml
import torch

from qbench.quantum._fidelity import state_fidelities
from qbench.quantum.backends import Backend
from qbench.quantum.circuit import Circuit


def qft_embedding(n_qubits: int, qft: bool = True, protective: bool = True, angle_scale: float = 1.0) -> Circuit:
    """Make the circuit that takes a unit window as amplitudes, applies a QFT, and turns by the same values.

    Those last, `protective` rotations alternate between RX and RY. Each wire takes an equal run of the values, and the
    last wire the remainder too.
    """
    size = 2**n_qubits
    per_wire = size // n_qubits

    def circuit(inputs: Any, _weights: Any) -> Any:
        qml.AmplitudeEmbedding(inputs, wires=range(n_qubits))
        if qft:
            qml.QFT(wires=range(n_qubits))
        if protective:
            for index in range(size):
                wire = min(index // per_wire, n_qubits - 1)
                gate = qml.RY if (index - wire * per_wire) % 2 else qml.RX
                gate(angle_scale * inputs[..., index], wire)
        return qml.state()

    return Circuit(circuit, n_qubits, size, normalise=True)


class FidelityKernel:
    """Computes |<x|y>|^2 (Eq. 4) from one state a window and a matrix product, not from a circuit a pair."""

    def __init__(self, circuit: Circuit, backend: Backend) -> None:
        self.run = backend.bind(circuit)

    def embed(self, windows: np.ndarray) -> np.ndarray:
        """Return the complex state `[window, basis state]` of each window."""
        return self.run(torch.tensor(windows), torch.zeros(0, dtype=torch.float64)).numpy()

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the kernel of each state in `left` with each in `right`."""
        return state_fidelities(left, right)
