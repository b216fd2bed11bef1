"""The chances of a circuit's outcomes under depolarising noise, as `quantum/_density.py` defines it.

They come from density matrices, or above `MAX_DENSITY_QUBITS` from the mean over random trajectories.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable
from qbench.quantum._density import MAX_DENSITY_QUBITS, density_matrices, gates, replay_with_errors
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.measuring import Unsupported, diagonalise
from qbench.quantum.on_pennylane import replay

TRAJECTORIES = 64
AMPLITUDES_A_BATCH = 2**21
# The angles of an RX and an RZ that together make no error, an X, a Y or a Z, up to a phase.
_ERROR_ANGLES = np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def measurement_basis(circuit: Circuit, weights: Tensor) -> tuple[list[Any], np.ndarray]:
    """Return the gates that precede a measurement in Z, and each output's eigenvalue on each bit string."""
    return diagonalise(circuit.record(example_row(circuit), weights).measurements, circuit.n_qubits)


def example_row(circuit: Circuit) -> Tensor:
    """Make a generic input: amplitudes with zeros, equal values or one sign would need fewer gates than most."""
    if not circuit.normalise:
        return circuit.example_arguments()[0]
    return unit_rows(torch.tensor(np.random.default_rng(0).normal(size=circuit.n_inputs), dtype=circuit.dtype))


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

        replay_with_errors(circuit, own, angles, error, turns)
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
