"""Circuits under depolarising noise.

After each gate as the circuit writes it, every wire that the gate touched suffers X, Y or Z with total probability
`rate`. An amplitude embedding counts as one gate, which flatters it: a device needs about 2^n CNOTs.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.measuring import Unsupported, diagonalise
from qbench.quantum.on_pennylane import measurements_as_channels, replay, uses_outcomes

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
    """A generic input: amplitudes with zeros, equal values or one sign would need fewer gates than a real window."""
    if not circuit.normalise:
        return circuit.example_arguments()[0]
    return unit_rows(torch.tensor(np.random.default_rng(0).normal(size=circuit.n_inputs), dtype=circuit.dtype))


def density_matrices(circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, turns: Any = ()) -> np.ndarray:
    """`[sample, row, column]`, exactly, from PennyLane's `default.mixed`."""
    dimension, wires = 2**circuit.n_qubits, range(circuit.n_qubits)

    def matrices(rows: Tensor) -> np.ndarray:
        with qml.queuing.AnnotatedQueue() as queue:
            _replay(circuit, rows, weights, lambda wire: rate and qml.DepolarizingChannel(rate, wire), turns)
        script = qml.tape.QuantumScript(queue.queue, [qml.density_matrix(wires)])
        if not (needs_spare_wires := uses_outcomes(script)):
            script = script.copy(operations=measurements_as_channels(script.operations))
        (script,), _ = qml.transforms.convert_to_numpy_parameters(script)
        (found,) = qml.execute([script], qml.device("default.mixed", wires=None if needs_spare_wires else wires))
        return np.broadcast_to(found, (len(rows) if rows.ndim > 1 else 1, dimension, dimension))

    batches = inputs.split(max(1, 2**16 // 4**circuit.n_qubits))
    parts = [[rows] if len(rows) > 1 and not circuit.proof.fault(len(rows)) else rows for rows in batches]
    return np.concatenate([matrices(rows) for part in parts for rows in part])


def outcome_probabilities(
    circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, random: np.random.Generator
) -> np.ndarray:
    """`[sample, bit string]` in the basis that the circuit measures in."""
    is_small = circuit.n_qubits <= MAX_DENSITY_QUBITS
    if not (is_small and (rate or len(inputs) == 1)):
        with suppress(*[Unsupported] * is_small):
            return trajectory_probabilities(circuit, inputs, weights, rate, random, TRAJECTORIES if rate else 1)
    turns = measurement_basis(circuit, weights)[0]
    return np.einsum("sii->si", density_matrices(circuit, inputs, weights, rate, turns)).real


def as_made_for(circuit: Circuit, row: Tensor, weights: Tensor) -> Circuit:
    """The gates that one window gets, as a circuit that ignores its arguments."""
    script = circuit.record(row, weights)

    def fixed(_inputs: Any, _weights: Any) -> Any:
        return replay(script.operations, script.measurements)

    return Circuit(fixed, circuit.n_qubits, circuit.n_inputs, circuit.weight_shape)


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

    example = torch.cat([example_row(circuit), torch.ones(2 * n_sites, dtype=circuit.dtype)])
    sizes = circuit.n_qubits, len(example), circuit.weight_shape
    try:
        run = CompiledCircuit(Circuit(noisy, *sizes, dtype=circuit.dtype, example=example))
    except Untraceable as reason:
        raise Unsupported(f"a circuit of over {MAX_DENSITY_QUBITS} qubits that {reason}") from reason
    flips, found = np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), []
    for rows in inputs.split(max(1, AMPLITUDES_A_BATCH // 2**circuit.n_qubits // trajectories)):
        errors = random.choice(4, (len(rows) * trajectories, n_sites), p=[1 - rate, *[rate / 3] * 3])
        extra = torch.tensor(flips[errors].reshape(len(errors), -1), dtype=rows.dtype)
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
