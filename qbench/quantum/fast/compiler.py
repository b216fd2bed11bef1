"""Compiling a PennyLane function into a graph that the simulator runs: whole, or a window at a time."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler.assembler import add_circuit
from qbench._compiler.nan_flag import seeking_nan
from qbench._compiler.opcodes import Op
from qbench._compiler.statevector.schedule import Rotation, schedule
from qbench._compiler.torch_function import Simulator
from qbench._compiler.tracing.graph import Graph, NeedsFloat64, Untraceable, Values
from qbench._compiler.tracing.graph_breaks import KeepGradients
from qbench._compiler.tracing.tracer import Tracer, active_tracer, with_gradients
from qbench.quantum._hand_back import Again, gradients_if_lacking, with_hand_back
from qbench.quantum._pennylane_internals import is_checking_state_norm
from qbench.quantum._queued import Queued
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, unit_rows
from qbench.quantum.fast.lowering import Lowered, Start, Structure, lower
from qbench.quantum.fast.measuring import Unsupported, bases, with_variances
from qbench.quantum.on_pennylane import as_columns
from qbench.system.seeding import seeded


class CompiledCircuit:
    """Runs a circuit on the fast simulator, when called with `inputs[sample, feature]` and the weights.

    Its function is traced on one symbolic window, so its angles are worked out in the kernel too. Raises `Untraceable`
    if that trace would not hold for every window, and `Unsupported` for a gate that it lacks.
    """

    @with_gradients()
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        if circuit.trial.is_random or circuit.untraceable:
            raise Untraceable(circuit.untraceable or "draws random numbers")
        self._widens = False  # whether a float32 circuit runs in float64, because torch computes a part of it so
        try:
            self._compile(circuit.dtype)
        except NeedsFloat64:
            self._widens = True
            self._compile(torch.float64)

    def _compile(self, tape_type: torch.dtype) -> None:
        """Trace the circuit for a tape of this precision, and make its simulator."""
        circuit = self.circuit
        window, weights = circuit.example_arguments()
        tracer = Tracer(tape_type, read_is_harmless=is_checking_state_norm)
        graph = tracer.graph
        input_leaves = graph.leaves(window.shape, True)
        weight_leaves = graph.leaves(weights.shape, True)
        arguments = tracer.tensor(input_leaves, window), tracer.tensor(weight_leaves, weights)
        # A source of randomness that nothing watches, such as the clock, shows in a second trace.
        first_trace = self._trace(tracer, *arguments)
        second_trace = self._trace(tracer, *arguments)
        structure, angles, amplitudes = first_trace
        needed = set(graph.needed(angles + amplitudes))
        if second_trace != first_trace:
            raise Untraceable("makes other gates each time that it is called")

        self._normalises_first = circuit.normalise
        if circuit.normalise and structure.start:
            # The kernel can normalise a window that is the initial state, if no angle reads it too.
            is_only_embedded = amplitudes == input_leaves.flat() and set(amplitudes).isdisjoint(graph.needed(angles))
            if is_only_embedded:
                structure = structure._replace(start=structure.start._replace(normalise=True, check_norm=False))
                self._normalises_first = structure.is_mixed

        # Parameters that the function found for itself follow its own weights.
        self.captured: list[Tensor] = []
        all_weights = weight_leaves.flat()
        for tensor, leaves in tracer.captured:
            if not needed.isdisjoint(leaves.flat()):
                self.captured.append(tensor)
                all_weights += leaves.flat()
        self._gives_state = not structure.readings
        self.constants = tracer.constants()
        outputs = add_structure(graph, structure, angles, amplitudes)
        self.simulator = Simulator(graph, input_leaves.flat(), all_weights, outputs)

    def __call__(self, inputs: Tensor, weights: Tensor, again: Again | None = None) -> Tensor:
        """Run a batch. `again([inputs, weights, *captured])` gives the derivatives that the simulator lacks."""
        if again and (self.captured or self._widens or self._normalises_first):
            return with_hand_back(self(inputs, weights), again, [inputs, weights, *self.captured])
        self.circuit.check_arguments(inputs, weights)
        if seeking_nan.get():
            for row in unit_rows(inputs) if self.circuit.normalise else inputs:
                self.circuit.record(row, weights)
        if again:  # the simulator is given these very tensors, which saves an operation of autograd's
            return self.simulator.expectations(inputs, weights, partial(gradients_if_lacking, again))
        rows = unit_rows(inputs) if self._normalises_first else inputs
        if self._widens:
            rows, weights = rows.double(), weights.double()
        if self.captured:
            weights = torch.cat([part.flatten().to(weights.dtype) for part in (weights, *self.captured)])
        run = self.simulator.states if self._gives_state else self.simulator.expectations
        return _in_precision_of(inputs, run(rows, weights)) if self._widens else run(rows, weights)

    def _trace(self, tracer: Tracer, inputs: Tensor, weights: Tensor) -> tuple[Structure, list[int], list[int]]:
        """Return the circuit's structure, and the nodes of its angles and of its amplitudes."""

        def lowered() -> Lowered:
            return lower(self.circuit.record(inputs, weights), self.circuit.n_qubits, tracer.follows)

        try:
            with IN_PENNYLANE:
                structure, angles, amplitudes = tracer.run(lowered, self.circuit.function)
        except Untraceable as reason:
            raise reason.__cause__ if isinstance(reason.__cause__, Unsupported) else reason from None
        numbers = [tracer.read(angle).numbers.item() for angle in angles]
        return structure, numbers, [] if amplitudes is None else tracer.read(amplitudes).flat()


class WindowByWindow:
    """Runs the circuit's Python for each window, and simulates together the windows that get the same gates.

    `fall_back(reason)` gives the runner for a window with a gate that the simulator lacks. `on_hand_back` is called
    when a derivative has to come from the circuit's own QNode.
    """

    def __init__(
        self,
        circuit: Circuit,
        fall_back: Callable[[Unsupported], Callable[[Tensor, Tensor], Tensor]],
        on_hand_back: Callable[[], None] = lambda: None,
    ) -> None:
        self.circuit = circuit
        self.fall_back = fall_back
        self.on_hand_back = on_hand_back
        with IN_PENNYLANE, torch.no_grad(), seeded(0):
            self._lower(Queued(partial(circuit.call, *circuit.example_arguments())))

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        if tracer := active_tracer.get():
            tracer.refuse("has a circuit that runs a window at a time")
        self.circuit.check_arguments(inputs, weights)
        groups: dict[Structure, dict[int, Tensor]] = defaultdict(dict)
        results: dict[int, Tensor] = {}
        calls: list[Queued] = []
        for index, row in enumerate(unit_rows(inputs) if self.circuit.normalise else inputs):
            calls.append(Queued(partial(self.circuit.call, row, weights)))
            try:
                structure, angles, amplitudes = self._lower(calls[index])
            except Unsupported as reason:
                results[index] = self.fall_back(reason)(inputs[index : index + 1], weights)[0]
                continue
            parts: list[Any] = [*angles, [] if amplitudes is None else amplitudes]
            # An angle may be a float64 even if the row is not.
            groups[structure][index] = torch.cat([torch.as_tensor(part, dtype=torch.float64).ravel() for part in parts])
        for structure, rows in groups.items():
            n_angles = sum(isinstance(step, Rotation) for step in structure.steps)
            simulator = simulator_for(structure, (True,) * n_angles)
            run = simulator.expectations if structure.readings else simulator.states
            found = _in_precision_of(inputs, run(torch.stack(list(rows.values())), inputs.new_zeros(0)))
            if self.circuit.source:
                found = self._with_hand_back(found, [calls[index] for index in rows])
            results.update(zip(rows, found, strict=True))
        return torch.stack([results[index] for index in range(len(inputs))])

    def _with_hand_back(self, found: Tensor, calls: list[Queued]) -> Tensor:
        """Let the circuit's own QNode give the derivatives that the simulator lacks, for the rows that `calls` made."""

        def again(tensors: list[Tensor]) -> list[Tensor]:
            self.on_hand_back()
            remaining = iter(tensors)
            results = [call.run(self.circuit.source, [next(remaining) for _ in call.tensors()]) for call in calls]
            return [torch.cat([as_columns(result, found[:1]) for result in results]).to(found.dtype)]

        return with_hand_back(found, again, [tensor for call in calls for tensor in call.tensors()])

    def _lower(self, queued: Queued) -> Lowered:
        script = self.circuit.numbered(queued)
        with IN_PENNYLANE, RefuseLostGradients(None):
            return lower(script, self.circuit.n_qubits, lambda tensor: tensor.requires_grad)


class RefuseLostGradients(KeepGradients):
    """Watches a lowering, in which PennyLane may read the value of an angle."""

    def lose_gradient(self) -> None:
        """Give the circuit up, since its gradient would be wrong."""
        raise Unsupported("a gate whose decomposition depends on its angles")


def _in_precision_of(inputs: Tensor, results: Tensor) -> Tensor:
    return results.to(inputs.dtype.to_complex() if results.is_complex() else inputs.dtype)


@lru_cache(maxsize=64)
def simulator_for(structure: Structure, is_per_sample: tuple[bool, ...]) -> Simulator:
    """Compile a structure whose inputs are the angles of each sample and its amplitudes. Other angles are weights."""
    graph = Graph()
    angles = graph.leaves([sum(isinstance(step, Rotation) for step in structure.steps)], True).flat()
    amplitudes = graph.leaves([2 ** len(structure.start.wires) if structure.start else 0], True).flat()
    inputs = [angle for angle, varies in zip(angles, is_per_sample, strict=True) if varies]
    weights = [angle for angle, varies in zip(angles, is_per_sample, strict=True) if not varies]
    return Simulator(graph, inputs + amplitudes, weights, add_structure(graph, structure, angles, amplitudes))


def add_structure(graph: Graph, structure: Structure, angles: list[int], amplitudes: list[int]) -> list[int]:
    """Add a run of the circuit for each basis, and return the readings' nodes, or with no readings the one run's."""
    n_qubits, start, steps, readings = structure
    state = []
    normalise = False
    if start:
        state = _initial_state(Values(graph, amplitudes), start, n_qubits, structure.is_mixed).flat()
        normalise = start.normalise and not structure.is_mixed
    parts: dict[int, list[Values]] = defaultdict(list)
    for basis in bases(readings, n_qubits):
        turned_steps = list(steps)
        turned_angles = list(angles)
        for wire, axis, angle in basis.turns():
            turned_steps.append(Rotation(wire, axis, len(turned_angles)))
            turned_angles.append(graph.constant(angle))
        observables = list(basis.columns.values())
        run = add_circuit(graph, schedule(turned_steps, n_qubits, observables, normalise), turned_angles, state)
        for column, index in enumerate(basis.columns):
            parts[index].append(Values(graph, graph.add(Op.PICK, (run,), column)))
    if not readings:
        return [run]
    sums: list[Any] = [reduce(Values.__add__, parts[index]) for index in range(len(parts))]
    return [value.numbers.item() for value in with_variances(readings, sums)]


def _initial_state(amplitudes: Values, start: Start, n_qubits: int, mixed: bool) -> Values:
    """Spread amplitudes on some wires over the whole state, or over a density matrix if it is `mixed`."""
    graph = amplitudes.graph
    if start.check_norm:  # a kernel cannot raise, so a length that PennyLane would refuse gives NaN
        excess = graph.dot(amplitudes, amplitudes) - 1
        amplitudes = amplitudes + (excess * excess < 1e-8).choose(0, math.nan)
    if start.normalise and mixed:
        amplitudes = amplitudes / graph.dot(amplitudes, amplitudes).apply(Op.SQRT)
    index = np.arange(amplitudes.shape[0])
    places = np.zeros_like(index)
    for bit, wire in enumerate(reversed(start.wires)):
        places = places | ((index >> bit) & 1) << (n_qubits - 1 - wire)
    state = graph.values(np.zeros(2**n_qubits))
    state.numbers[places] = amplitudes.numbers
    return state[:, None] * state[None] if mixed else state
