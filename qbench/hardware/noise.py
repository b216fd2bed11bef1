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
from qbench.quantum._pennylane_internals import is_template
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.measuring import Unsupported, diagonalise
from qbench.quantum.on_pennylane import measurements_as_channels, replay, uses_outcomes

# Above this, density matrices are too slow, and random trajectories are averaged instead.
MAX_DENSITY_QUBITS = 6
TRAJECTORIES = 64
AMPLITUDES_A_BATCH = 2**21
_DENSITY_ENTRIES_A_BATCH = 2**16
# The angles of an RX and an RZ that together make no error, an X, a Y or a Z, up to a phase.
_ERROR_ANGLES = np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def gates(circuit: Circuit, inputs: Any, weights: Any) -> list[Any]:
    """List a circuit's operations, with templates opened until each acts on at most two wires."""
    operations = circuit.record(inputs, weights).operations
    with qml.QueuingManager.stop_recording():
        return list(_opened(operations))


def measurement_basis(circuit: Circuit, weights: Tensor) -> tuple[list[Any], np.ndarray]:
    """Return the gates that precede a measurement in Z, and each output's eigenvalue on each bit string."""
    return diagonalise(circuit.record(example_row(circuit), weights).measurements, circuit.n_qubits)


def example_row(circuit: Circuit) -> Tensor:
    """Make a generic input: amplitudes with zeros, equal values or one sign would need fewer gates than most."""
    if not circuit.normalise:
        return circuit.example_arguments()[0]
    return unit_rows(torch.tensor(np.random.default_rng(0).normal(size=circuit.n_inputs), dtype=circuit.dtype))


def density_matrices(circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, turns: Any = ()) -> np.ndarray:
    """Return the exact noisy states as `[sample, row, column]`, from PennyLane's `default.mixed`.

    `turns` are gates to apply at the end, without noise.
    """
    dimension = 2**circuit.n_qubits
    wires = range(circuit.n_qubits)

    def depolarise(wire: int) -> None:
        if rate:
            qml.DepolarizingChannel(rate, wire)

    def matrices(rows: Tensor) -> np.ndarray:
        with qml.queuing.AnnotatedQueue() as queue:
            _replay(circuit, rows, weights, depolarise, turns)
        script = qml.tape.QuantumScript(queue.queue, [qml.density_matrix(wires)])
        needs_spare_wires = uses_outcomes(script)
        if not needs_spare_wires:
            script = script.copy(operations=measurements_as_channels(script.operations))
        (script,), _ = qml.transforms.convert_to_numpy_parameters(script)
        (found,) = qml.execute([script], qml.device("default.mixed", wires=None if needs_spare_wires else wires))
        return np.broadcast_to(found, (len(rows) if rows.ndim > 1 else 1, dimension, dimension))

    parts = []
    for batch in inputs.split(max(1, _DENSITY_ENTRIES_A_BATCH // dimension**2)):
        if len(batch) > 1 and not circuit.proof.fault(len(batch)):
            parts.append(matrices(batch))
        else:
            parts += [matrices(row) for row in batch]
    return np.concatenate(parts)


def outcome_probabilities(
    circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, random: np.random.Generator
) -> np.ndarray:
    """Return `[sample, bit string]` under noise, in the basis that the circuit measures in."""
    if circuit.n_qubits > MAX_DENSITY_QUBITS:
        return trajectory_probabilities(circuit, inputs, weights, rate, random, TRAJECTORIES if rate else 1)
    if not rate and len(inputs) != 1:  # without noise one trajectory is exact, and a batch repays compiling it
        with suppress(Unsupported):
            return trajectory_probabilities(circuit, inputs, weights, rate, random, 1)
    turns = measurement_basis(circuit, weights)[0]
    return np.einsum("sii->si", density_matrices(circuit, inputs, weights, rate, turns)).real


def as_made_for(circuit: Circuit, row: Tensor, weights: Tensor) -> Circuit:
    """Fix the gates that one window gets, as a circuit that ignores its arguments."""
    script = circuit.record(row, weights)

    def fixed(_inputs: Any, _weights: Any) -> Any:
        return replay(script.operations, script.measurements)

    return Circuit(fixed, circuit.n_qubits, circuit.n_inputs, circuit.weight_shape)


def trajectory_probabilities(
    circuit: Circuit, inputs: Tensor, weights: Tensor, rate: float, random: np.random.Generator, trajectories: int
) -> np.ndarray:
    """Estimate `[sample, bit string]` as the mean over random draws of the errors.

    Each error is a pair of extra input angles, 0 or pi, so that one compiled circuit serves every draw.
    """
    turns = measurement_basis(circuit, weights)[0]
    n_inputs = circuit.n_inputs
    n_sites = sum(len(gate.wires) for gate in gates(circuit, example_row(circuit), weights)) if rate else 0

    def noisy(row: Any, angles: Any) -> Any:
        columns = iter(range(n_inputs, n_inputs + 2 * n_sites))
        own = unit_rows(row[..., :n_inputs]) if circuit.normalise else row[..., :n_inputs]

        def error(wire: int) -> None:
            if rate:
                qml.RX(row[..., next(columns)], wire)
                qml.RZ(row[..., next(columns)], wire)

        _replay(circuit, own, angles, error, turns)
        return qml.state()

    example = torch.cat([example_row(circuit), torch.ones(2 * n_sites, dtype=circuit.dtype)])
    sizes = circuit.n_qubits, len(example), circuit.weight_shape
    try:
        run = CompiledCircuit(Circuit(noisy, *sizes, dtype=circuit.dtype, example=example))
    except Untraceable as reason:
        raise Unsupported(f"a circuit of over {MAX_DENSITY_QUBITS} qubits that {reason}") from reason
    found = []
    for rows in inputs.split(max(1, AMPLITUDES_A_BATCH // 2**circuit.n_qubits // trajectories)):
        errors = random.choice(4, (len(rows) * trajectories, n_sites), p=[1 - rate, *[rate / 3] * 3])
        extra = torch.tensor(_ERROR_ANGLES[errors].reshape(len(errors), -1), dtype=rows.dtype)
        states = run(torch.cat([rows.repeat_interleave(trajectories, dim=0), extra], dim=1), weights).numpy()
        found.append((states.real**2 + states.imag**2).reshape(len(rows), trajectories, -1).mean(axis=1))
    return np.concatenate(found)


def _replay(circuit: Circuit, inputs: Any, weights: Any, error: Callable[[int], Any], turns: Any) -> None:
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
        if is_composite and not isinstance(operation, qml.StatePrep):
            yield from _opened(operation.decomposition())
        else:
            yield operation
