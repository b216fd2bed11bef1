"""A reservoir as a plain PennyLane circuit, to draw, to count its gates, or to run on `default.mixed`."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import DefaultMixed

from qbench import UserError

from .simulation import Step


def gates_up_to(step: Step, rows: np.ndarray, node: int) -> list[Any]:
    """Return the operations that read `rows[row, channel]`, up to a node of the last row, without queueing them."""
    gates = []
    with qml.QueuingManager.stop_recording():
        for row in rows[:-1]:
            gates += step.gates(row, step.n_nodes - 1)
            # A certain reset to |0>. Unlike `qml.measure(reset=True)`, it needs no further wire on a simulator.
            gates += [qml.ResetError(1.0, 0.0, qubit) for qubit in range(step.n_inputs)]
        return gates + step.gates(rows[-1], node)


def node_qnode(step: Step, node: int, correlations: bool, lookback: int, n_channels: int) -> qml.QNode:
    """Return the QNode that takes any number of flattened rows, and gives the features of one node."""
    qubits = range(step.n_inputs + step.n_memory)

    def reservoir(inputs: Any) -> list[Any]:
        values = np.asarray(inputs, dtype=np.float64)
        if not values.size or values.size % n_channels:
            raise UserError(
                f"This circuit takes whole rows of {n_channels} values, not shape {list(values.shape)}. Its "
                "`example_input` is one window of them."
            )
        for gate in gates_up_to(step, values.reshape(-1, n_channels), node):
            qml.apply(gate)
        singles = [qml.expval(qml.Z(qubit)) for qubit in qubits]
        pairs = combinations(qubits, 2) if correlations else ()
        return singles + [qml.expval(qml.Z(i) @ qml.Z(j)) for i, j in pairs]

    qnode = qml.QNode(reservoir, _MixedWithEvolution(wires=qubits), diff_method=None)
    qnode.example_input = np.linspace(0.1, 0.9, lookback * n_channels)
    return qnode


class _MixedWithEvolution(DefaultMixed):
    """`default.mixed`, which by itself refuses `qml.evolve` under terms that do not commute."""

    def preprocess(self, execution_config: Any = None) -> Any:
        """Turn each evolution into its exact matrix, before all that `default.mixed` does."""
        pipeline, config = super().preprocess(execution_config)
        return qml.CompilePipeline(qml.transform(_evolutions_as_matrices)) + pipeline, config


def _evolutions_as_matrices(tape: Any) -> tuple[list[Any], Callable[[Sequence[Any]], Any]]:
    as_matrix = cache(lambda gate: qml.QubitUnitary(gate.matrix(), gate.wires))  # each row has the same
    gates = [as_matrix(gate) if isinstance(gate, qml.ops.Exp) else gate for gate in tape.operations]
    return [tape.copy(operations=gates)], lambda results: results[0]
