"""Compiling a direct call whole, so that later calls run none of the QNode's Python."""

from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler.opcodes import Op
from qbench._compiler.torch_function import Simulator
from qbench._compiler.torch_internals import storage_id, write_count
from qbench._compiler.tracing.call_guards import CONTAINERS, CallGuards
from qbench._compiler.tracing.graph import Graph, Untraceable
from qbench._compiler.tracing.graph_breaks import KeepGradients
from qbench._compiler.tracing.tracer import Tracer, with_gradients
from qbench.quantum._direct.broadcasting import OneSample
from qbench.quantum._direct.recording import Recording, as_tensor, has_refused_amplitudes, lower_call
from qbench.quantum._direct.results import flat_results
from qbench.quantum._hand_back import gradients_on_pennylane, needs_pennylane
from qbench.quantum._interception import IN_PENNYLANE
from qbench.quantum._pennylane_internals import is_checking_state_norm
from qbench.quantum._queued import Queued
from qbench.quantum._stand_ins import StandIns
from qbench.quantum.circuit import join_listed_tensors
from qbench.quantum.fast.compiler import add_structure
from qbench.quantum.fast.lowering import Lowered, Structure

TRACED_TYPES = (torch.float32, torch.float64, torch.int64, torch.int32, torch.uint8, torch.bool)
# With one of these, code can tell a float or a NumPy array from the tensor that would stand in for it.
TYPE_TESTS = {"isinstance", "is_tensor", "type", "hasattr", "getattr", "get_interface", "isscalar", "__class__"}

_programs: WeakValueDictionary[tuple[Structure, int], Any] = WeakValueDictionary()


class RefusedAmplitudes(Exception):
    """Says that a call's amplitudes may not have length 1, which is for PennyLane to report."""


class TracedCall:
    """Computes a QNode's results from the variables of a call that its guards match. Raises `Untraceable`.

    The call is the one that `guards` were made for and that `recording` has simulated. With `all_vary`, every variable
    becomes an input of the trace. Otherwise only float tensors do that are arguments or need a gradient. The rest,
    which the code may use as indices, in an `if` or as a rate of noise, are `fixed`: the trace holds their numbers.
    """

    def __init__(
        self, recording: Recording, args: tuple[Any, ...], kwargs: dict[str, Any], guards: CallGuards, all_vary: bool
    ) -> None:
        self.form = recording.form
        self.n_samples = recording.n_samples
        variables = guards.variables
        varying = varying_indices(guards, all_vary)
        self.fixed = [index for index in range(len(variables)) if index not in varying]

        with IN_PENNYLANE, with_gradients():
            # NumPy's functions can be traced only on a tensor that needs a gradient, and `no_grad` only on others.
            all_need_gradients = all_vary and not guards.mentions({"requires_grad"})
            by_index = {index: variables[index] for index in varying}
            trace = _Trace(recording.node, args, kwargs, by_index, all_need_gradients)
            structure, angles, amplitudes = trace.run()
            # A source of randomness that nothing watches, such as the clock, shows in a second trace.
            if trace.run() != (structure, angles, amplitudes) or structure.steps != recording.lowered.structure.steps:
                raise Untraceable("makes other gates each time that it is called")
            if not np.allclose(_joined(trace.angles), _joined(recording.lowered.angles), 1e-6, 1e-6, equal_nan=True):
                raise Untraceable("has other angles when it is traced")
            trace.check_reads([variables[index] for index in self.fixed])
        self._structure = structure
        self._queued = trace.queued
        self._calls = trace.calls
        self._compile(trace, angles, amplitudes)

    def __call__(self, node: Any, variables: list[Any], on_hand_back: Callable[[], None]) -> Any:
        used = [variables[index] for index in self._used]
        if self.form.requires_grad:
            return self.form.nested(_Results.apply(self, (node, on_hand_back), *used))
        arguments = self.arguments(self.numbers(used))
        return self.form.nested(self.form.from_array(self.simulate(arguments, keep=False)[0]))

    def copy_into(self, tracer: Tracer, variables: list[Any]) -> Any:
        """Return the results as part of the trace of a network."""
        fixed = [variables[index] for index in self.fixed]
        if not self.form.are_tensors or any(isinstance(part, Tensor) and tracer.follows(part) for part in fixed):
            tracer.refuse("has a circuit that reads or gives plain numbers")
        parts = [as_tensor(variables[index]).double().flatten() for index in self._used]
        numbers = torch.cat([*parts, torch.tensor(self._constants)])
        columns = self.simulator.expectations(numbers[torch.tensor(self._inputs)], numbers[torch.tensor(self._weights)])
        return self.form.nested(self.form.from_tensor(columns))

    def numbers(self, used: Sequence[Any]) -> np.ndarray:
        """Copy the numbers of the variables that are used, and then the constants, into one vector."""
        return _joined([*used, self._constants])

    def arguments(self, numbers: np.ndarray) -> Any:
        """Prepare what the simulator takes."""
        inputs, weights = numbers[self._inputs], numbers[self._weights]
        return self.simulator.arguments(torch.from_numpy(inputs), torch.from_numpy(weights))

    def simulate(self, arguments: Any, keep: bool) -> tuple[np.ndarray, Any]:
        """Return `[sample, output]`, and the states if they are to be kept for the gradient."""
        columns, kept = self.simulator.forward(arguments, keep)
        if has_refused_amplitudes(self._structure, columns):
            raise RefusedAmplitudes
        return columns.numpy(), kept

    def gradients(self, arguments: Any, kept: Any, upstream: Sequence[Tensor | None]) -> list[np.ndarray | None]:
        """Return the gradient of each variable that is used, or None for one that no gradient reaches."""
        of_columns = torch.from_numpy(self.form.columns_of(upstream, self.n_samples))
        of_inputs, of_weights = self.simulator.backward(arguments, kept, of_columns)
        found = np.bincount(self._places, np.concatenate([of_inputs, of_weights], axis=None), self._n_numbers)
        return [found[place].reshape(shape) if has_gradient else None for place, shape, has_gradient in self._layout]

    def on_pennylane(self, node: Any, numbers: np.ndarray, tensors: dict[int, Tensor]) -> list[Tensor]:
        """Make a call again on its QNode, from its `numbers` and from the `tensors` that need gradients, by position.

        The QNode's function may read other values by now, so the torch calls of its trace are repeated in its place.
        """
        replaced = {}
        for position, (stand_in, (place, shape, _)) in enumerate(zip(self._stand_ins, self._layout, strict=True)):
            as_it_was = torch.tensor(numbers[place].reshape(shape)).to(stand_in.dtype)
            replaced[id(stand_in)] = tensors.get(position, as_it_was)
        parameters = self._calls.compute_again(self._queued.tensors(), replaced)
        return flat_results(self._queued.run(node, parameters))

    def _compile(self, trace: "_Trace", angles: list[list[int]], amplitudes: list[list[int]]) -> None:
        """Make the simulator, and the tables that say which of a call's numbers it takes."""
        graph = trace.tracer.graph
        roots = [number for per_sample in angles + amplitudes for number in per_sample]
        needed = set(graph.needed(roots))
        on_gradient_path = set(graph.needed(roots, for_gradient=True))
        self._used = [index for index, leaves in trace.leaves.items() if not needed.isdisjoint(leaves)]
        self._stand_ins = [trace.stand_ins[index] for index in self._used]
        self._layout: list[tuple[slice, tuple[int, ...], bool]] = []
        places: dict[int, int] = {}  # of each leaf among the numbers
        for index, stand_in in zip(self._used, self._stand_ins, strict=True):
            leaves = trace.leaves[index]
            place = slice(len(places), len(places) + len(leaves))
            self._layout.append((place, tuple(stand_in.shape), not on_gradient_path.isdisjoint(leaves)))
            places.update(zip(leaves, range(place.start, place.stop), strict=True))

        sample = OneSample(graph)
        merged_angles, merged_amplitudes = list(map(sample.merge, angles)), list(map(sample.merge, amplitudes))
        shared = [number for number in graph.needed(merged_angles + merged_amplitudes) if number in places]
        inputs = sample.inputs
        if self.n_samples == 1:
            inputs, shared = {leaf: (leaf,) for leaf in shared}, []
        constants = _constants_among(graph, inputs)
        places.update((number, place) for place, number in enumerate(constants, len(places)))
        self._constants = np.array([graph.value(number) for number in constants], np.float64)
        self._n_numbers = len(places)
        by_input = np.array([[places[number] for number in per_sample] for per_sample in inputs.values()], np.intp)
        self._inputs = by_input.reshape(len(inputs), self.n_samples).T
        self._weights = np.array([places[leaf] for leaf in shared], np.intp)
        self.n_shared = len(shared)
        self._places = np.concatenate([self._inputs, self._weights], axis=None)
        outputs = add_structure(graph, self._structure, merged_angles, merged_amplitudes)
        _share_programs(graph, self._structure)
        self.simulator = Simulator(graph, list(inputs), shared, outputs)


def varying_indices(guards: CallGuards, all_vary: bool) -> list[int]:
    """List the variables, by index, that a trace takes as its inputs."""
    found = []
    for index, variable in enumerate(guards.variables):
        if not isinstance(variable, Tensor):
            varies = all_vary and not guards.mentions(TYPE_TESTS)
        elif type(variable) in (Tensor, nn.Parameter) and variable.is_cpu and variable.layout == torch.strided:
            is_data = variable.is_floating_point() and (guards.is_argument(index) or variable.requires_grad)
            varies = variable.dtype in TRACED_TYPES and (all_vary or is_data)
        else:
            varies = False
        if varies:
            found.append(index)
    return found


class _Trace:
    """Traces a QNode's function, with a stand-in for each of some variables. Both are keyed by their index."""

    def __init__(
        self,
        node: Any,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
        varying: dict[int, Any],
        all_need_gradients: bool,
    ) -> None:
        self.node = node
        self.tracer = Tracer(torch.float64, read_is_harmless=is_checking_state_norm)
        self.stand_ins: dict[int, Tensor] = {}
        self.leaves: dict[int, list[int]] = {}
        for index, variable in varying.items():
            tensor = as_tensor(variable)
            has_gradient = tensor.is_floating_point() if all_need_gradients else tensor.requires_grad
            leaves = self.tracer.graph.leaves(tensor.shape, has_gradient)
            self.stand_ins[index] = self.tracer.tensor(leaves, tensor.contiguous())
            self.leaves[index] = leaves.flat()
        self._by_id = {id(variable): self.stand_ins[index] for index, variable in varying.items()}
        self._plain = [self.stand_ins[index] for index, part in varying.items() if not isinstance(part, Tensor)]
        self._args, self._kwargs = self._with_stand_ins((args, kwargs))

    def run(self) -> tuple[Structure, list[list[int]], list[list[int]]]:
        """Return the circuit's structure, and the nodes that each angle and each amplitude has in the samples."""
        tracer = self.tracer
        self.calls = StandIns(self._by_id, self._plain)

        def call() -> Any:
            with KeepGradients(None):
                returned = self.node.func(*self._args, **self._kwargs)
            join_listed_tensors()
            return returned

        def lowered() -> Lowered:
            with self.calls:
                self.queued = Queued(call)
            with StandIns(self._by_id):
                return lower_call(self.queued.script, self.node.device, self._varies)

        write_counts = list(map(write_count, self.stand_ins.values()))
        structure, angles, amplitudes = tracer.run(lowered)
        if write_counts != list(map(write_count, self.stand_ins.values())):
            raise Untraceable("writes to an argument, or to a tensor that outlives the call")
        self.angles = list(map(self.calls.swap, angles))
        angle_nodes = [tracer.read(angle).flat() for angle in self.angles]
        if amplitudes is None:
            return structure, angle_nodes, []
        by_sample = tracer.read(self.calls.swap(amplitudes)).numbers
        return structure, angle_nodes, np.atleast_2d(by_sample).T.tolist()

    def check_reads(self, fixed: list[Any]) -> None:
        """Refuse a trace that read any tensor but the variables, since no guard would see that one change."""
        watched = {storage_id(part) for part in fixed if isinstance(part, Tensor) and part.layout == torch.strided}
        if self.tracer.captured or not watched.issuperset(map(storage_id, self.tracer.constants())):
            raise Untraceable("reads a tensor that it reaches only through a library")

    def _varies(self, tensor: Tensor) -> bool:
        return self.tracer.follows(self.calls.swap(tensor))

    def _with_stand_ins(self, value: Any) -> Any:
        """Replace the floats and NumPy arrays among some arguments. A tensor is replaced only as torch is given it."""
        if type(value) is dict:
            return {key: self._with_stand_ins(part) for key, part in value.items()}
        if type(value) in CONTAINERS:
            return type(value)(map(self._with_stand_ins, value))
        return value if isinstance(value, Tensor) else self._by_id.get(id(value), value)


def _joined(parts: Sequence[Any]) -> np.ndarray:
    """Copy the numbers of some tensors, arrays and floats into one vector."""
    arrays = [part.numpy(force=True) if isinstance(part, Tensor) else np.asarray(part) for part in parts]
    return np.concatenate(arrays or [np.zeros(0)], axis=None)


def _share_programs(graph: Graph, structure: Structure) -> None:
    """Give a graph's circuits the programs of any other trace of the same structure.

    That saves their memory, and lets the trace of a network see that batches of two sizes run the same circuit.
    """
    runs = [number for number, node in enumerate(graph.nodes) if node.operation == Op.CIRCUIT]
    for count, number in enumerate(runs):
        node = graph.nodes[number]
        graph.nodes[number] = node._replace(detail=_programs.setdefault((structure, count), node.detail))


def _constants_among(graph: Graph, inputs: dict[int, tuple[int, ...]]) -> list[int]:
    """List the constant nodes that some samples have for an input."""
    numbers = {number for per_sample in inputs.values() for number in per_sample}
    return sorted(number for number in numbers if graph.nodes[number].operation == Op.CONSTANT)


class _Results(torch.autograd.Function):
    """Connects a traced call to autograd as one operation, since a small circuit costs less than a few of torch's."""

    @staticmethod
    def forward(context: Any, call: TracedCall, hand_back: Any, *used: Any) -> tuple[Any, ...]:
        """Compute a result for each measurement."""
        context.call = call
        context.hand_back = hand_back
        context.numbers = call.numbers(used)
        context.arguments = call.arguments(context.numbers)
        columns, context.kept = call.simulate(context.arguments, call.simulator.keeps_states(context.arguments))
        needs_gradient = context.needs_input_grad[2:]
        context.positions = [position for position, needs in enumerate(needs_gradient) if needs]
        context.save_for_backward(*(used[position] for position in context.positions))
        context.set_materialize_grads(False)
        parts = call.form.from_array(columns)
        for part, result in zip(parts, call.form.results, strict=True):
            if isinstance(part, Tensor) and not result.requires_grad:
                context.mark_non_differentiable(part)
        return tuple(parts)

    @staticmethod
    def backward(context: Any, *upstream: Tensor | None) -> tuple[Tensor | None, ...]:
        """Compute the gradients of the variables, on PennyLane if the simulator cannot."""
        call = context.call
        gradients: list[Tensor | None] = [None] * len(context.needs_input_grad)
        if needs_pennylane(upstream):
            node, on_hand_back = context.hand_back
            on_hand_back()

            def again(tensors: list[Tensor]) -> list[Tensor]:
                return call.on_pennylane(node, context.numbers, dict(zip(context.positions, tensors, strict=True)))

            found = gradients_on_pennylane(again, context.saved_tensors, upstream)
            for position, gradient in zip(context.positions, found, strict=True):
                gradients[2 + position] = gradient
        elif any(gradient is not None for gradient in upstream):
            arrays = call.gradients(context.arguments, context.kept, upstream)
            context.kept = context.kept[:0].copy()  # frees the states; another backward pass would simulate them again
            for position in context.positions:
                if arrays[position] is not None:
                    gradients[2 + position] = torch.from_numpy(arrays[position])
        return tuple(gradients)
