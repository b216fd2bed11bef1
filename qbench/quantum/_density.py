"""The density matrix of a circuit's state, with or without depolarising noise.

After each gate as the circuit writes it, every wire that the gate touched suffers X, Y or Z with total probability
`rate`. An amplitude embedding counts as one gate, which flatters it: a device needs about 2^n CNOTs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from torch import Tensor

from qbench.errors import UserError
from qbench.quantum._pennylane_internals import is_template
from qbench.quantum.circuit import Circuit
from qbench.quantum.on_pennylane import measurements_as_channels, uses_outcomes

# Above this, noise on density matrices is too slow for a study.
MAX_DENSITY_QUBITS = 6
_DENSITY_ENTRIES_A_BATCH = 2**16


def gates(circuit: Circuit, inputs: Any, weights: Any) -> list[Any]:
    """List a circuit's operations, with templates opened until each acts on at most two wires, if it can be."""
    operations = circuit.record(inputs, weights).operations
    with qml.QueuingManager.stop_recording():
        return list(_opened(operations))


def density_matrices(circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, turns: Any = ()) -> np.ndarray:
    """Return the exact noisy states as `[sample, row, column]`, from PennyLane's `default.mixed`.

    `turns` are gates to apply at the end, without noise.
    """
    dimension = 2**circuit.n_qubits
    wires = range(circuit.n_qubits)
    # Only default.qubit postselects, and only on one window at a time.
    operations = circuit.trial.script.operations
    postselects = any(getattr(gate, "postselect", None) is not None for gate in operations)
    if postselects and (rate or any(isinstance(gate, qml.operation.Channel) for gate in operations)):
        raise UserError(f"{circuit.name} postselects, which PennyLane cannot simulate together with noise.")
    device = "default.qubit" if postselects else "default.mixed"

    def depolarise(wire: int) -> None:
        if rate:
            qml.DepolarizingChannel(rate, wire)

    def matrices(rows: Tensor) -> np.ndarray:
        with qml.queuing.AnnotatedQueue() as queue:
            replay_with_errors(circuit, rows, weights, depolarise, turns)
        script = qml.tape.QuantumScript(queue.queue, [qml.density_matrix(wires)])
        needs_spare_wires = uses_outcomes(script)
        if not needs_spare_wires:
            script = script.copy(operations=measurements_as_channels(script.operations))
        (script,), _ = qml.transforms.convert_to_numpy_parameters(script)
        (found,) = qml.execute([script], qml.device(device, wires=None if needs_spare_wires else wires))
        return np.broadcast_to(found, (len(rows) if rows.ndim > 1 else 1, dimension, dimension))

    parts = []
    for batch in inputs.split(max(1, _DENSITY_ENTRIES_A_BATCH // dimension**2)):
        if len(batch) > 1 and not postselects and not circuit.proof.fault(len(batch)):
            parts.append(matrices(batch))
        else:
            parts += [matrices(row) for row in batch]
    return np.concatenate(parts)


def replay_with_errors(circuit: Circuit, inputs: Any, weights: Any, error: Callable[[int], Any], turns: Any) -> None:
    """Queue a circuit's gates, calling `error(wire)` after each for the wires that it touched, and then `turns`."""
    everything = list(range(circuit.n_qubits))
    for gate in gates(circuit, inputs, weights):
        wires = list(gate.wires)
        if isinstance(gate, qml.StatePrep) and wires != everything and wires == everything[-len(wires) :]:
            qml.AmplitudeEmbedding(gate.data[0], everything, pad_with=0.0)  # the same state, in a form all devices take
        else:
            qml.apply(gate)
        for wire in gate.wires:
            error(wire)
    for turn in turns:
        qml.apply(turn)


def _opened(operations: list[Any]) -> Iterator[Any]:
    for operation in operations:
        is_composite = len(operation.wires) > 2 or is_template(operation)
        if is_composite and operation.has_decomposition and not isinstance(operation, qml.StatePrep):
            yield from _opened(operation.decomposition())
        elif isinstance(operation, qml.ops.Exp) and not operation.has_decomposition:  # default.mixed refuses these
            yield qml.QubitUnitary(operation.matrix(), operation.wires)
        else:
            yield operation
