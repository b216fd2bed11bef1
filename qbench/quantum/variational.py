"""The trainable circuits of the QNN, the HQNN and QuLTSF."""

from collections.abc import Sequence
from typing import Any

import pennylane as qml

from qbench.errors import require_count, require_known
from qbench.quantum.circuit import Circuit

ENTANGLERS = ("ring", "chain", "strong")
GATES = {"x": qml.RX, "y": qml.RY, "z": qml.RZ}
OBSERVABLES = {"x": qml.X, "y": qml.Y, "z": qml.Z}


def entangle(n_qubits: int, pattern: str | None, layer: int) -> None:
    """Queue CNOTs from each wire to the next (`ring`, `chain`), or to one further each layer (`strong`)."""
    if pattern is None or n_qubits == 1:
        return
    reach = layer % (n_qubits - 1) + 1 if pattern == "strong" else 1
    for wire in range(n_qubits - 1 if pattern == "chain" else n_qubits):
        qml.CNOT([wire, (wire + reach) % n_qubits])


def angle_circuit(n_qubits: int, depth: int, encoding: str, entangler: str | None, readout: Sequence[str]) -> Circuit:
    """Make the angle-encoded circuit of Rivera-Ruiz et al. 2022, Eq. 8 to 12.

    `encoding` names the axes that take a wire's input angles, in order: input `k * n_qubits + wire` goes to axis k.
    `readout[wire]` is the Pauli measured on that wire.
    """
    _check(depth, entangler)

    def circuit(inputs: Any, weights: Any) -> list[Any]:
        for wire in range(n_qubits):
            for k, axis in enumerate(encoding):
                GATES[axis](inputs[..., k * n_qubits + wire], wire)
        for layer in range(depth):
            for wire in range(n_qubits):
                for k, axis in enumerate("xyz"):
                    GATES[axis](weights[layer, wire, k], wire)
            entangle(n_qubits, entangler, layer)
        return [qml.expval(OBSERVABLES[axis](wire)) for wire, axis in enumerate(readout)]

    return Circuit(circuit, n_qubits, n_qubits * len(encoding), (depth, n_qubits, 3))


def amplitude_circuit(n_qubits: int, depth: int, entangler: str | None) -> Circuit:
    """Make the amplitude-encoded circuit of Chittoor et al. 2024, Section 4.

    With `strong`, the layers are PennyLane's `StronglyEntanglingLayers`.
    """
    _check(depth, entangler)

    def circuit(inputs: Any, weights: Any) -> list[Any]:
        qml.AmplitudeEmbedding(inputs, wires=range(n_qubits))
        for layer in range(depth):
            for wire in range(n_qubits):
                qml.Rot(*weights[layer, wire], wires=wire)
            entangle(n_qubits, entangler, layer)
        return [qml.expval(qml.Z(wire)) for wire in range(n_qubits)]

    return Circuit(circuit, n_qubits, 2**n_qubits, (depth, n_qubits, 3), normalise=True)


def _check(depth: int, entangler: str | None) -> None:
    require_count("model.depth", depth)
    if entangler is not None:
        require_known("model.entangler", entangler, ENTANGLERS)
