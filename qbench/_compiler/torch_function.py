"""Running a compiled graph, with any circuits in it, as a differentiable torch operation."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler.assembler import assemble
from qbench._compiler.block_runner import BlockRunner, can_be_factored, n_blocks
from qbench._compiler.opcodes import Op
from qbench._compiler.sample_runner import SampleRunner, can_be_cut
from qbench._compiler.simd import VECTOR_BYTES
from qbench._compiler.statevector.schedule import Program
from qbench._compiler.tape import Tape
from qbench._compiler.torch_internals import has_saved_tensor_hooks
from qbench._compiler.tracing.graph import Graph, Values
from qbench._compiler.tracing.tracer import Tracer, active_tracer
from qbench.errors import UserError

# Above this, a batch's states are not kept for its gradient, but simulated again.
MOST_KEPT_BYTES = 2**26
# Below this many amplitudes, a circuit always runs in blocks, with a sample in each lane.
FEWEST_BY_SAMPLE = 2**8
# From this many on, a block's state misses every cache, and even a full batch is quicker a sample at a time.
TOO_MANY_FOR_BLOCKS = 2**18
# Measured costs, in units of updating one amplitude of one lane of a block.
UPDATE_BY_SAMPLE = 1.4
FACTORED_UPDATE = 0.45
SAMPLE_OVERHEAD = 100_000  # of Python, for each sample and once more for the batch

# Is given a way to get the inputs and the weights, and the outputs' gradient. It returns their gradients, or None to
# leave them. Getting them fails if they have been changed in place, so it is done only if they are needed.
OtherBackward = Callable[[Callable[[], Sequence[Tensor]], Tensor], Sequence[Tensor | None] | None]


class Simulator:
    """Computes the nodes `outputs` of a graph for a batch of samples, on the kernels.

    Its methods take `inputs[sample, feature]` and `weights`, in float32 or float64, for the graph's leaves of those
    names. Each batch goes to the quicker of two runners, which are made when they are first needed.
    """

    def __init__(self, graph: Graph, inputs: Sequence[int], weights: Sequence[int], outputs: Sequence[int]) -> None:
        self._graph = graph
        self._inputs = inputs
        self._weights = weights
        self._outputs = outputs
        self._nodes = {n: graph.nodes[n] for n in graph.needed(outputs) if graph.nodes[n].operation != Op.LEAF}
        self._circuits = [number for number, node in self._nodes.items() if node.operation == Op.CIRCUIT]
        self.programs: list[Program] = [self._nodes[number].detail for number in self._circuits]
        self._is_factored = can_be_factored(graph, self._circuits, inputs)
        self._size = min((program.size for program in self.programs), default=0)
        self._needs_blocks = self._size < FEWEST_BY_SAMPLE or not can_be_cut(graph, outputs, self._circuits)

    @cached_property
    def tape(self) -> Tape:
        """Return the tape of the whole graph."""
        return assemble(self._graph, self._inputs, self._weights, self._outputs)

    def expectations(self, inputs: Tensor, weights: Tensor, other_backward: OtherBackward | None = None) -> Tensor:
        """Return `[sample, output]`, which can be differentiated once in both arguments.

        `other_backward` is offered each backward pass first, and so can supply second derivatives.
        """
        if tracer := active_tracer.get():
            return self._copy_into(tracer, inputs, weights)
        if torch.is_grad_enabled() and (inputs.requires_grad or weights.requires_grad):
            return _Expectations.apply(self, inputs, weights, other_backward)
        return self.forward(self.arguments(inputs, weights), keep=False)[0]

    def states(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """Return `[sample, basis state]` for a lone circuit with no outputs, up to a phase and with no gradient."""
        runner, batch = self.arguments(inputs, weights)
        return torch.from_numpy(runner.states(batch))

    def arguments(self, inputs: Tensor, weights: Tensor) -> tuple[Any, ...]:
        """Prepare what `forward` and `backward` take: the runner for this batch, and the batch as it needs it."""
        if inputs.dtype not in (torch.float32, torch.float64):
            raise UserError(f"A circuit takes float32 or float64 inputs, not {inputs.dtype}.")
        features = inputs.numpy(force=True).T
        if not _is_transposed(inputs):
            features = features.copy()
        flat_weights = weights.numpy(force=True).astype(features.dtype).ravel()
        runner = self._by_sample if self._is_quicker_by_sample(features) else self._by_block
        return runner, runner.prepare(features, flat_weights)

    def keeps_states(self, arguments: tuple[Any, ...]) -> bool:
        """Tell whether a batch's states are small enough to be kept for its gradient."""
        runner, batch = arguments
        return runner.kept_bytes(batch) <= MOST_KEPT_BYTES

    def forward(self, arguments: tuple[Any, ...], keep: bool) -> tuple[Tensor, np.ndarray]:
        """Return `[sample, output]`, and the circuits' states, which have no rows unless they are to be kept."""
        runner, batch = arguments
        out, kept = runner.forward(batch, keep)
        return torch.from_numpy(out.T), kept

    def backward(self, arguments: tuple[Any, ...], kept: np.ndarray, upstream: Tensor) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradients of the inputs and of the flat weights, given that of the outputs."""
        runner, batch = arguments
        of_features, of_weights = runner.backward(batch, kept, upstream.numpy(force=True).T.copy())
        return of_features.T, of_weights

    @cached_property
    def _by_block(self) -> BlockRunner:
        return BlockRunner(self.tape, self.programs, self._is_factored)

    @cached_property
    def _by_sample(self) -> SampleRunner:
        return SampleRunner(self._graph, self._inputs, self._weights, self._outputs, self._circuits)

    def _is_quicker_by_sample(self, features: np.ndarray) -> bool:
        if self._needs_blocks:
            return False
        if self._size >= TOO_MANY_FOR_BLOCKS and not self._is_factored:
            return True
        work = sum(program.work for program in self.programs)
        n_samples = features.shape[1]
        n_lanes = n_blocks(features) * VECTOR_BYTES // features.itemsize
        by_sample = n_samples * UPDATE_BY_SAMPLE * work + (n_samples + 1) * SAMPLE_OVERHEAD
        return by_sample < n_lanes * work * (FACTORED_UPDATE if self._is_factored else 1)

    def _copy_into(self, tracer: Tracer, inputs: Tensor, weights: Tensor) -> Tensor:
        """Add this graph, once a sample, to that of the network which is being traced."""
        with tracer.paused():
            largest = max((program.size for program in self.programs), default=0)
            tracer.afford(len(inputs) * len(self._nodes), len(inputs) * largest)
            shared = tracer.read(weights).flat()
            results = []
            for row in tracer.read(inputs).numbers.tolist():
                new = dict(zip([*self._inputs, *self._weights], row + shared, strict=True))
                for number, (operation, operands, detail) in self._nodes.items():
                    new[number] = tracer.graph.add(operation, tuple(map(new.__getitem__, operands)), detail)
                results.append([new[number] for number in self._outputs])
            values = Values(tracer.graph, results)
            return tracer.tensor(values, inputs.new_zeros(values.shape))


def _is_transposed(inputs: Tensor) -> bool:
    """Tell whether a batch is stored a feature at a time. The kernels read such a one in place, and copy any other."""
    return not inputs.is_contiguous() and inputs.T.is_contiguous()


class _Expectations(torch.autograd.Function):
    """Connects a `Simulator` to autograd."""

    @staticmethod
    def forward(
        context: Any, simulator: Simulator, inputs: Tensor, weights: Tensor, other: OtherBackward | None
    ) -> Tensor:
        """Compute the outputs, and keep the circuits' states for the gradient if they are small enough."""
        arguments = simulator.arguments(inputs, weights)
        keep = simulator.keeps_states(arguments) and not has_saved_tensor_hooks()  # a checkpoint is to save memory
        out, context.kept = simulator.forward(arguments, keep)
        context.set_materialize_grads(False)
        context.simulator = simulator
        context.other_backward = other
        context.arguments = arguments
        context.weight_shape = weights.shape
        context.shares_inputs = _is_transposed(inputs)
        context.save_for_backward(inputs, weights)
        # Only a TorchLayer gives `other`, and its results must be contiguous. A copy here saves an autograd operation.
        return torch.from_numpy(out.numpy().copy()) if other else out

    @staticmethod
    def backward(context: Any, upstream: Tensor | None) -> tuple[Tensor | None, ...]:
        """Compute the gradients of the inputs and the weights, and refuse a second derivative."""
        if upstream is None:  # PennyLane has given this gradient
            return None, None, None, None
        if context.other_backward and (gradients := context.other_backward(lambda: context.saved_tensors, upstream)):
            return None, *gradients, None
        if torch.is_grad_enabled():
            raise UserError("The fast back end has no second derivatives: use backend=default.qubit.")
        if context.shares_inputs:
            _ = context.saved_tensors  # which raises if they have been changed in place
        of_inputs, of_weights = context.simulator.backward(context.arguments, context.kept, upstream)
        context.kept = context.kept[:0].copy()  # frees the states; another backward pass would simulate them again
        return None, torch.from_numpy(of_inputs), torch.from_numpy(of_weights.reshape(context.weight_shape)), None
