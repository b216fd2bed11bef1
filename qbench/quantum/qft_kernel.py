"""The QFT embedding of Mechiche-Alami et al., Section 3.3.3, and its fidelity kernel."""

from typing import Any

import numpy as np
import pennylane as qml
import torch

from qbench.quantum.backends import Backend
from qbench.quantum.circuit import Circuit


def qft_embedding(n_qubits: int, qft: bool = True, protective: bool = True, angle_scale: float = 1.0) -> Circuit:
    """The unit-length window as amplitudes, a QFT, then the same values as alternating RX and RY angles.

    Each wire takes an equal run of the values, and the last wire the remainder too.
    """
    size = 2**n_qubits
    per_wire = size // n_qubits

    def circuit(inputs: Any, _weights: Any) -> Any:
        qml.AmplitudeEmbedding(inputs, wires=range(n_qubits))
        if qft:
            qml.QFT(wires=range(n_qubits))
        for index in range(size if protective else 0):
            wire = min(index // per_wire, n_qubits - 1)
            gate = qml.RY if (index - wire * per_wire) % 2 else qml.RX
            gate(angle_scale * inputs[..., index], wire)
        return qml.state()

    return Circuit(circuit, n_qubits, size, normalise=True)


class FidelityKernel:
    """|<x|y>|^2 (Eq. 4), from one state a window and one matrix product, in place of a circuit a pair."""

    def __init__(self, circuit: Circuit, backend: Backend) -> None:
        self.run = backend.bind(circuit)

    def embed(self, windows: np.ndarray) -> np.ndarray:
        return self.run(torch.tensor(windows), torch.zeros(0, dtype=torch.float64)).numpy()

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        parts = np.hstack([left.real, left.imag])
        real, imaginary = parts @ np.hstack([right.real, right.imag]).T, parts @ np.hstack([right.imag, -right.real]).T
        return np.add(np.square(real, out=real), np.square(imaginary, out=imaginary), out=real)
