"""Rewriting PennyLane operations as Pauli rotations and controlled NOTs, up to a global phase."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch

from qbench.quantum.fast.program import Flip, Rotation, X, Y, Z


class Unsupported(Exception):
    """The fast back end cannot run this circuit; the message says which part."""


ROTATION_AXES = {"RX": X, "RY": Y, "RZ": Z, "PhaseShift": Z, "U1": Z}
FIXED_GATES = {
    "Identity": [],
    "GlobalPhase": [],
    "Barrier": [],
    "PauliX": [(X, math.pi)],
    "PauliY": [(Y, math.pi)],
    "PauliZ": [(Z, math.pi)],
    "Hadamard": [(Z, math.pi), (Y, math.pi / 2)],
    "S": [(Z, math.pi / 2)],
    "T": [(Z, math.pi / 4)],
    "SX": [(X, math.pi / 2)],
}


class Lowered(NamedTuple):
    """`steps` hold no angles yet: `angles` has one for each rotation, a number or a tensor."""

    steps: list[Rotation | Flip]
    angles: list[Any]
    amplitudes: Any | None


def lower(operations: list[Any], n_qubits: int) -> Lowered:
    amplitudes = None
    if operations and isinstance(operations[0], qml.StatePrep):
        amplitudes = torch.as_tensor(operations[0].data[0])
        if list(operations[0].wires) != list(range(n_qubits)) or amplitudes.is_complex():
            raise Unsupported("a state preparation that is complex or leaves out a wire")
        operations = operations[1:]
    with qml.QueuingManager.stop_recording():
        primitives = list(_primitives(operations))
    angles = [angle for step, angle in primitives if isinstance(step, Rotation)]
    return Lowered([step for step, _ in primitives], angles, amplitudes)


def _primitives(operations: Iterable[Any]) -> Iterator[tuple[Rotation | Flip, Any]]:
    for operation in operations:
        name, wires = operation.name, list(operation.wires)
        if name in ROTATION_AXES:
            yield Rotation(wires[0], ROTATION_AXES[name]), operation.data[0]
        elif name in FIXED_GATES:
            yield from ((Rotation(wires[0], axis), angle) for axis, angle in FIXED_GATES[name])
        elif name in ("CNOT", "Toffoli"):
            yield Flip(wires[-1], tuple(wires[:-1])), None
        elif name == "CZ":
            yield from _primitives([qml.Hadamard(wires[1]), qml.CNOT(wires), qml.Hadamard(wires[1])])
        elif operation.has_decomposition and not _takes_matrix(operation):
            yield from _primitives(operation.decomposition())
        else:
            raise Unsupported(f"the operation {name}")


def _takes_matrix(operation: Any) -> bool:
    # These decompose differently from one value to the next, so one trace would not do.
    return isinstance(operation, qml.StatePrep | qml.MottonenStatePreparation) or "Unitary" in operation.name


def diagonalise(measurements: list[Any], n_qubits: int) -> tuple[list[Any], np.ndarray]:
    """Gates that turn every measurement into one of Z, and the `[basis state, output]` eigenvalues after them."""
    basis = np.arange(2**n_qubits)
    bits = [(basis >> (n_qubits - 1 - wire)) & 1 for wire in range(n_qubits)]
    letters: dict[int, str] = {}
    columns = []
    for measurement in measurements:
        if not isinstance(measurement, qml.measurements.ExpectationMP) or measurement.obs.pauli_rep is None:
            raise Unsupported(f"the measurement {measurement}")
        column = np.zeros(len(basis))
        for word, coefficient in measurement.obs.pauli_rep.items():
            if isinstance(coefficient, torch.Tensor) and coefficient.requires_grad:
                raise Unsupported("an observable with trainable coefficients")
            if any(letters.setdefault(wire, letter) != letter for wire, letter in word.items()):
                raise Unsupported("measuring one wire in two bases")
            column += complex(coefficient).real * (1 - 2 * (sum(bits[wire] for wire in word) % 2))
        columns.append(column)
    with qml.QueuingManager.stop_recording():
        turns = [qml.RY(-math.pi / 2, wire) for wire, letter in letters.items() if letter == "X"]
        turns += [qml.RX(math.pi / 2, wire) for wire, letter in letters.items() if letter == "Y"]
    return turns, np.stack(columns, axis=1)
