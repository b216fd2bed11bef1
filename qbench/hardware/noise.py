"""Circuits under depolarising noise.

After each gate as the circuit writes it, every wire that the gate touched suffers X, Y or Z with total probability
`rate`. An amplitude embedding counts as one gate, which flatters it: a device needs about 2^n CNOTs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.lowering import diagonalise

# Above this, density matrices are too slow, and random trajectories are averaged instead.
MAX_DENSITY_QUBITS = 6
TRAJECTORIES = 64
AMPLITUDES_A_BATCH = 2**21


def gates(circuit: Circuit, inputs: Any, weights: Any) -> list[Any]:
    """The circuit's operations, with templates opened until each acts on at most two wires."""
    operations = circuit.record(inputs, weights).operations
    with qml.QueuingManager.stop_recording():
        return list(_opened(operations))


def measurement_basis(circuit: Circuit, weights: Tensor) -> tuple[list[Any], np.ndarray]:
    """The gates that precede a measurement in Z, and each output's eigenvalue on each bit string."""
    return diagonalise(circuit.record(example_row(circuit), weights).measurements, circuit.n_qubits)


def example_row(circuit: Circuit) -> Tensor:
    """A generic input: one with zeros or equal values would need fewer gates than a real window."""
    return unit_rows(torch.tensor(np.random.default_rng(0).normal(size=circuit.n_inputs)))


def density_matrices(circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, turns: Any = ()) -> np.ndarray:
    """`[sample, row, column]`, exactly, from PennyLane's `default.mixed`."""

    def noisy(rows: np.ndarray) -> Any:
        _replay(circuit, rows, weights.numpy(), lambda wire: qml.DepolarizingChannel(rate, wire), turns)
        return qml.density_matrix(range(circuit.n_qubits))

    node = qml.QNode(noisy, qml.device("default.mixed", wires=circuit.n_qubits), diff_method=None)
    size, dimension = max(1, 2**16 // 4**circuit.n_qubits), 2**circuit.n_qubits
    return np.concatenate([np.reshape(node(rows.numpy()), (-1, dimension, dimension)) for rows in inputs.split(size)])


def outcome_probabilities(
    circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, random: np.random.Generator
) -> np.ndarray:
    """`[sample, bit string]` in the basis that the circuit measures in."""
    turns = measurement_basis(circuit, weights)[0]
    if rate and circuit.n_qubits <= MAX_DENSITY_QUBITS:
        return np.einsum("sii->si", density_matrices(circuit, inputs, weights, rate, turns)).real
    return trajectory_probabilities(circuit, inputs, weights, rate, random, TRAJECTORIES if rate else 1)


def trajectory_probabilities(
    circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, random: np.random.Generator, trajectories: int
) -> np.ndarray:
    """The mean over random draws of the errors. Each error is a pair of extra input angles, 0 or pi."""
    turns, n_inputs = measurement_basis(circuit, weights)[0], circuit.n_inputs
    n_sites = sum(len(gate.wires) for gate in gates(circuit, example_row(circuit), weights)) if rate else 0

    def noisy(row: Any, angles: Any) -> Any:
        columns = iter(range(n_inputs, n_inputs + 2 * n_sites))
        own = unit_rows(row[..., :n_inputs]) if circuit.normalise else row[..., :n_inputs]

        def error(wire: int) -> None:
            for gate in (qml.RX, qml.RZ) if rate else ():
                gate(row[..., next(columns)], wire)

        _replay(circuit, own, angles, error, turns)
        return qml.state()

    run = CompiledCircuit(Circuit(noisy, circuit.n_qubits, n_inputs + 2 * n_sites, circuit.weight_shape))
    flips, found = np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), []
    for rows in inputs.split(max(1, AMPLITUDES_A_BATCH // 2**circuit.n_qubits // trajectories)):
        errors = random.choice(4, (len(rows) * trajectories, n_sites), p=[1 - rate, *[rate / 3] * 3])
        extra = torch.tensor(flips[errors].reshape(len(errors), -1))
        states = run(torch.cat([rows.repeat_interleave(trajectories, dim=0), extra], dim=1), weights).numpy()
        found.append((states.real**2 + states.imag**2).reshape(len(rows), trajectories, -1).mean(axis=1))
    return np.concatenate(found)


def _replay(circuit: Circuit, inputs: Any, weights: Any, error: Callable[[int], Any], turns: Any) -> None:
    everything = list(range(circuit.n_qubits))
    for gate in gates(circuit, inputs, weights):
        if isinstance(gate, qml.StatePrep) and list(gate.wires) == everything[-len(gate.wires) :] != everything:
            qml.AmplitudeEmbedding(gate.data[0], everything, pad_with=0.0)  # the same state, in a form all devices take
        else:
            qml.apply(gate)
        for wire in gate.wires:
            error(wire)
    for turn in turns:
        qml.apply(turn)


def _opened(operations: list[Any]) -> Iterator[Any]:
    for operation in operations:
        is_template = len(operation.wires) > 2 or type(operation).__module__.startswith("pennylane.templates")
        if is_template and not isinstance(operation, qml.StatePrep):
            yield from _opened(operation.decomposition())
        else:
            yield operation
