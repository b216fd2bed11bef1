"""From a PennyLane function to a graph that the simulator runs."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler.statevector.schedule import Channel, Rotation, schedule
from qbench._compiler.tape import add_circuit
from qbench._compiler.torch_function import Simulator
from qbench._compiler.tracing import graph as op
from qbench._compiler.tracing.graph import Graph, Untraceable, Values
from qbench._compiler.tracing.graph_breaks import KeepGradients, seeking_nan
from qbench._compiler.tracing.recorder import Recorder, recording, with_gradients
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, unit_rows
from qbench.quantum.fast.lowering import Lowered, Start, Structure, Unsupported, lower
from qbench.quantum.fast.measuring import TURNS, bases, with_variances
from qbench.system.seeding import seeded


class CompiledCircuit:
    """A circuit on the fast simulator, called with `inputs[sample, feature]` and the weights.

    Its function is traced on one symbolic window, so its angles are worked out in the kernel too.
    Raises `Untraceable` if that trace would not hold for every window, and `Unsupported` for a gate that it lacks.
    """

    @with_gradients()
    def __init__(self, circuit: Circuit) -> None:
        self.circuit, (window, weights) = circuit, circuit.example_arguments()
        if circuit.trial.is_random or circuit.untraceable:
            raise Untraceable(circuit.untraceable or "draws random numbers")
        recorder = Recorder(window.dtype)
        graph = recorder.graph
        inputs, own = graph.leaves(window.shape, True), graph.leaves(weights.shape, True)
        arguments = recorder.tensor(inputs, window), recorder.tensor(own, weights)
        # A source of randomness that nothing watches, such as the clock, shows in a second trace.
        (structure, angles, amplitudes), again = (self._trace(recorder, *arguments) for _ in range(2))
        read = graph.needed(angles + amplitudes)
        if again != (structure, angles, amplitudes):
            raise Untraceable("makes other gates each time that it is called")
        self._normalises_first = circuit.normalise
        if circuit.normalise and structure.start:
            alone = amplitudes == inputs.flat() and not set(amplitudes) & set(graph.needed(angles))
            start = structure.start._replace(normalise=alone or structure.start.normalise)
            structure = structure._replace(start=start._replace(check_norm=start.check_norm and not alone))
            self._normalises_first = not alone or any(isinstance(step, Channel) for step in structure.steps)
        captured = [(tensor, leaves) for tensor, leaves in recorder.captured if set(leaves.flat()) & set(read)]
        self._captured, self._gives_state = [tensor for tensor, _ in captured], not structure.readings
        self.constants = recorder.constants()
        leaves = [*own.flat(), *(number for _, values in captured for number in values.flat())]
        self.simulator = Simulator(graph, inputs.flat(), leaves, _add_structure(graph, structure, angles, amplitudes))

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        self.circuit.check_arguments(inputs, weights)
        if seeking_nan.get():
            for row in unit_rows(inputs) if self.circuit.normalise else inputs:
                self.circuit.record(row, weights)
        if self._captured:
            weights = torch.cat([part.flatten().to(weights.dtype) for part in (weights, *self._captured)])
        run = self.simulator.states if self._gives_state else self.simulator.expectations
        return run(unit_rows(inputs) if self._normalises_first else inputs, weights)

    def _trace(self, recorder: Recorder, inputs: Tensor, weights: Tensor) -> tuple[Structure, list[int], list[int]]:
        def lowered() -> Lowered:
            return lower(self.circuit.record(inputs, weights), self.circuit.n_qubits, recorder.follows)

        try:
            with IN_PENNYLANE:
                structure, angles, amplitudes = recorder.run(lowered, self.circuit.function)
        except Untraceable as reason:
            raise reason.__cause__ if isinstance(reason.__cause__, Unsupported) else reason from None
        numbers = [recorder.read(angle).numbers.item() for angle in angles]
        return structure, numbers, [] if amplitudes is None else recorder.read(amplitudes).flat()


class WindowByWindow:
    """Runs the circuit's Python for each window, and simulates together the windows that get the same gates.

    `fall_back(reason)` gives the runner for a window with a gate that the simulator lacks.
    """

    def __init__(
        self, circuit: Circuit, fall_back: Callable[[Unsupported], Callable[[Tensor, Tensor], Tensor]]
    ) -> None:
        self.circuit, self.fall_back = circuit, fall_back
        with IN_PENNYLANE, torch.no_grad(), seeded(0):
            self._lower(*circuit.example_arguments())

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        if recorder := recording.get():
            recorder.refuse("has a circuit that runs a window at a time")
        self.circuit.check_arguments(inputs, weights)
        groups: dict[Structure, dict[int, Tensor]] = defaultdict(dict)
        results: dict[int, Tensor] = {}
        for index, row in enumerate(unit_rows(inputs) if self.circuit.normalise else inputs):
            try:
                structure, angles, amplitudes = self._lower(row, weights)
            except Unsupported as reason:
                results[index] = self.fall_back(reason)(inputs[index : index + 1], weights)[0]
                continue
            parts: list[Any] = [*angles, [] if amplitudes is None else amplitudes]
            groups[structure][index] = torch.cat([torch.as_tensor(part, dtype=row.dtype).ravel() for part in parts])
        for structure, rows in groups.items():
            simulator = _simulator_for(structure)
            run = simulator.expectations if structure.readings else simulator.states
            results.update(zip(rows, run(torch.stack(list(rows.values())), inputs.new_zeros(0)), strict=True))
        return torch.stack([results[index] for index in range(len(inputs))])

    def _lower(self, row: Tensor, weights: Tensor) -> Lowered:
        script = self.circuit.record(row, weights)
        with IN_PENNYLANE, _RefuseLostGradients(None):
            return lower(script, self.circuit.n_qubits, lambda tensor: tensor.requires_grad)


class _RefuseLostGradients(KeepGradients):
    def lose_gradient(self) -> None:
        raise Unsupported("a gate whose decomposition depends on its angles")


@lru_cache(maxsize=64)
def _simulator_for(structure: Structure) -> Simulator:
    """Its inputs are the angles, and then the amplitudes."""
    graph = Graph()
    angles = graph.leaves([sum(isinstance(step, Rotation) for step in structure.steps)], True).flat()
    amplitudes = graph.leaves([2 ** len(structure.start.wires) if structure.start else 0], True).flat()
    return Simulator(graph, angles + amplitudes, [], _add_structure(graph, structure, angles, amplitudes))


def _add_structure(graph: Graph, structure: Structure, angles: list[int], amplitudes: list[int]) -> list[int]:
    """The nodes of the readings, from a run of the circuit for each basis; or with none, the node of the one run."""
    n_qubits, start, steps, found = structure
    mixed = any(isinstance(step, Channel) for step in steps)
    state = _initial_state(Values(graph, amplitudes), start, n_qubits, mixed).flat() if start else []
    parts: dict[int, list[Values]] = defaultdict(list)
    for basis in bases(found, n_qubits):
        turns = [(wire, *TURNS[letter]) for wire, letter in basis.letters.items() if letter in TURNS]
        turned = [*steps, *(Rotation(wire, axis, len(angles) + k) for k, (wire, axis, _) in enumerate(turns))]
        eigenvalues = np.reshape(list(basis.columns.values()), (-1, 2**n_qubits)).T
        program = schedule(turned, n_qubits, eigenvalues, bool(start and start.normalise and not mixed))
        run = add_circuit(graph, program, angles + [graph.constant(angle) for *_, angle in turns], state)
        for column, index in enumerate(basis.columns):
            parts[index].append(Values(graph, graph.add(op.PICK, (run,), column)))
    sums: list[Any] = [reduce(Values.__add__, parts[index]) for index in range(len(parts))]
    return [value.numbers.item() for value in with_variances(found, sums)] or [run]


def _initial_state(amplitudes: Values, start: Start, n_qubits: int, mixed: bool) -> Values:
    graph = amplitudes.graph
    if start.check_norm:
        excess = graph.dot(amplitudes, amplitudes) - 1
        amplitudes = amplitudes + (excess * excess < 1e-8).choose(0, math.nan)
    if start.normalise and mixed:
        amplitudes = amplitudes / graph.dot(amplitudes, amplitudes).apply(op.SQRT)
    index = np.arange(amplitudes.shape[0])
    places = np.zeros_like(index)
    for bit, wire in enumerate(reversed(start.wires)):
        places = places | ((index >> bit) & 1) << (n_qubits - 1 - wire)
    state = graph.values(np.zeros(2**n_qubits))
    state.numbers[places] = amplitudes.numbers
    return state[:, None] * state[None] if mixed else state
