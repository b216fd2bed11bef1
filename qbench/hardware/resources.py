"""The size of a circuit in CNOTs and one-qubit rotations, with every pair of wires connected."""

import warnings
from collections.abc import Sequence
from typing import Any

import pennylane as qml
import torch

from qbench.hardware.noise import example_row
from qbench.quantum.circuit import Circuit

GATE_SET = {"CNOT", "RX", "RY", "RZ", "Hadamard", "PauliX", "PauliY", "PauliZ", "PhaseShift", "S", "T", "GlobalPhase"}
GATE_SET |= {"MidMeasureMP"}
NO_COUNTS = {"depth": None, "two_qubit_gates": None}


def resources(circuit: Circuit, weights: Any, uncomputed: bool = False) -> dict[str, Any]:
    """Count a circuit's qubits, depth and two-qubit gates, with its state preparation.

    `uncomputed` counts the circuit and its inverse, as a kernel entry needs.
    """
    gates = circuit.record(example_row(circuit), torch.as_tensor(weights)).operations
    return {"qubits": circuit.n_qubits, **count_gates(gates, uncomputed)}


def count_gates(gates: Sequence[Any], uncomputed: bool = False) -> dict[str, Any]:
    """Count the depth and the two-qubit gates of PennyLane operations. Channels, such as resets, are not counted.

    Both are None if a gate on several wires has no exact decomposition, as an analogue evolution has not.
    """
    script = qml.tape.QuantumScript([gate for gate in gates if not isinstance(gate, qml.operation.Channel)])
    (script,), _ = qml.transforms.convert_to_numpy_parameters(script)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Operator .* does not define a decomposition")
        (decomposed,), _ = qml.transforms.decompose(script, gate_set=GATE_SET)
    operations = [operation for operation in decomposed.operations if operation.name != "GlobalPhase"]
    if any(len(gate.wires) > (1 if isinstance(gate, qml.ops.Exp) else 2) for gate in operations):
        return dict(NO_COUNTS)
    if uncomputed:
        operations += operations[::-1]
    return {
        "depth": qml.tape.QuantumScript(operations).graph.get_depth(),
        "two_qubit_gates": sum(len(operation.wires) == 2 for operation in operations),
    }
