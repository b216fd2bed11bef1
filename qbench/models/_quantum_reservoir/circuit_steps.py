"""The two steps that a user's circuit can make: fixed gates after the usual encoding, or gates that encode the row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml

from qbench import UserError

from .simulation import EncodeThenEvolve, Encoding, Step
from .user_circuit import UserCircuit


def user_step(
    source: Any, n_channels: int, seed: int, n_inputs: int, n_memory: int, n_nodes: int, encoding: Encoding
) -> Step:
    """Return the step that applies a user's function or QNode once for each node, or refuse one that cannot serve."""
    circuit = UserCircuit.checked(source, n_channels, n_inputs + n_memory, seed)
    _require_unitary(circuit)
    if circuit.inputs_name:
        return EncodingCircuit(n_inputs, n_memory, n_nodes, circuit)
    return FixedCircuit(n_inputs, n_memory, n_nodes, encoding, circuit)


@dataclass(frozen=True)
class FixedCircuit(EncodeThenEvolve):
    """A step whose evolution is a circuit that does not depend on the row."""

    circuit: UserCircuit

    def transposed_unitaries(self) -> list[np.ndarray]:
        """Evolve every basis state gate by gate, which is far quicker than multiplying the gates' full matrices."""
        matrices = [_evolved(self.circuit, np.eye(2**self.circuit.n_qubits, dtype=np.complex128))]
        while len(matrices) < self.n_nodes:
            matrices.append(matrices[-1] @ matrices[0])
        return matrices

    def evolution(self, node: int) -> list[Any]:
        """Repeat the circuit's gates."""
        return [gate for _ in range(node + 1) for gate in self.circuit.gates(self.circuit.example_row)]


@dataclass(frozen=True)
class EncodingCircuit(Step):
    """A step whose gates depend on the row. They run on the fast simulator, from each basis state of the memory."""

    circuit: UserCircuit

    def gates(self, row: np.ndarray, node: int) -> list[Any]:
        """Repeat the circuit's gates."""
        return [gate for _ in range(node + 1) for gate in self.circuit.gates(row)]

    def evolve(self, rows: np.ndarray, memory: np.ndarray | None, nodes: Sequence[int]) -> list[np.ndarray]:
        """Evolve the basis states, and combine them as the memory's vectors say."""
        size = 2**self.n_memory
        angles = np.pi * (np.arange(size)[:, None] >> np.arange(self.n_memory)[::-1] & 1)
        found = []
        for part in self.batches(len(rows), size):
            count = len(rows[part])
            arguments = np.hstack([rows[part].repeat(size, axis=0), np.tile(angles, (count, 1))])
            states = [_compiled(self)[node](arguments).reshape(count, size, -1) for node in nodes]
            found.append(states if memory is None else [memory[part] @ each for each in states])
        return [np.ascontiguousarray(np.concatenate(parts)) for parts in zip(*found, strict=True)]


@lru_cache(maxsize=1)
def _compiled(step: EncodingCircuit) -> list[Callable[[np.ndarray], np.ndarray]]:
    """Return for each node the function from a row, and an angle of 0 or pi for each memory qubit, to the state."""
    from qbench import FeatureMap

    circuit = step.circuit

    def up_to(node: int) -> Callable[[Any], None]:
        def apply(values: Any) -> None:
            for qubit in range(step.n_memory):
                qml.RY(values[..., circuit.n_channels + qubit], step.n_inputs + qubit)
            for _ in range(node + 1):
                circuit.apply(values[..., : circuit.n_channels] * 1)  # a copy, which the function may write to

        return apply

    sizes = circuit.n_channels + step.n_memory, circuit.n_qubits
    return [FeatureMap(up_to(node), *sizes, name=circuit.name).states for node in range(step.n_nodes)]


@lru_cache(maxsize=8)
def _require_unitary(circuit: UserCircuit) -> None:
    """Refuse a circuit that PennyLane cannot run, or that changes the inner products of two random states."""
    drawn = np.random.default_rng(0).normal(size=(2, 2 * 2**circuit.n_qubits)).view(np.complex128)
    before = drawn / np.linalg.norm(drawn, axis=1, keepdims=True)
    after = _evolved(circuit, before)
    if not np.allclose(after @ after.conj().T, before @ before.conj().T, rtol=0, atol=1e-5):
        raise UserError(f"{circuit.name} is not unitary. Check the matrices that it gives to its gates.")


def _evolved(circuit: UserCircuit, states: np.ndarray) -> np.ndarray:
    """Apply the gates for the example row to each of `states[state, amplitude]`, on `default.qubit`."""
    wires = range(circuit.n_qubits)
    with qml.QueuingManager.stop_recording():
        script = qml.tape.QuantumScript(
            [qml.StatePrep(states, wires), *circuit.gates(circuit.example_row)], [qml.state()]
        )
    try:
        (found,) = qml.execute([script], qml.device("default.qubit", wires=wires))
    except Exception as error:
        raise UserError(f"{circuit.name} cannot be run by PennyLane: {type(error).__name__}: {error}") from error
    return np.ascontiguousarray(found, dtype=np.complex128)
