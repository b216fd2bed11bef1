"""Running a compiled graph, with any circuits in it, as a differentiable torch operation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler import kernels
from qbench._compiler.assembler import assemble
from qbench._compiler.opcodes import Op
from qbench._compiler.simd import VECTOR_BYTES
from qbench._compiler.statevector.factored import Factors, factor_gates, in_tiles
from qbench._compiler.statevector.schedule import Program
from qbench._compiler.thread_pool import run_on_threads
from qbench._compiler.tracing.graph import Graph, Values
from qbench._compiler.tracing.tracer import Tracer, active_tracer
from qbench.errors import UserError

# Below this many amplitude updates, waking a thread costs more than it saves.
THREADING_THRESHOLD = 60_000
# Below this many amplitudes, factoring the gates costs more than it saves.
FACTORING_THRESHOLD = 64
# Above this, a batch's states are not kept for its gradient, but simulated again a block at a time.
MOST_KEPT_BYTES = 2**26


class Simulator:
    """Computes the nodes `outputs` of a graph for a batch of samples, on the kernels.

    Its methods take `inputs[sample, feature]` and `weights`, in float32 or float64, for the graph's leaves of those
    names.
    """

    def __init__(self, graph: Graph, inputs: Sequence[int], weights: Sequence[int], outputs: Sequence[int]) -> None:
        self.tape = assemble(graph, inputs, weights, outputs)
        # By the bytes of a number.
        self._tapes = {8: self.tape, 4: self.tape._replace(numbers=self.tape.numbers.astype(np.float32))}
        self._leaves = [*inputs, *weights]
        self._outputs = outputs
        self._nodes = {n: graph.nodes[n] for n in graph.needed(outputs) if graph.nodes[n].operation != Op.LEAF}
        self.programs: list[Program] = [node.detail for node in self._nodes.values() if node.operation == Op.CIRCUIT]
        self.work = sum(program.addresses.size for program in self.programs)
        self._gate_slots = self._shared_gates()

    def expectations(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """Return `[sample, output]`, which can be differentiated once in both arguments."""
        if tracer := active_tracer.get():
            return self._copy_into(tracer, inputs, weights)
        if torch.is_grad_enabled() and (inputs.requires_grad or weights.requires_grad):
            return _Expectations.apply(self, inputs, weights)
        return self.forward(self.arguments(inputs, weights), keep=False)[0]

    def states(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """Return `[sample, basis state]` for a lone circuit with no outputs, up to a phase and with no gradient."""
        (program,) = self.programs
        width = VECTOR_BYTES // inputs.element_size()
        _, kept = self.forward(self.arguments(inputs, weights), keep=True)
        by_address = kept[:, width:].reshape(len(kept), len(program.eigenvalues), 2, width)
        parts = by_address[:, program.final_address]  # [block, basis state, (real, imaginary), lane]
        states = (parts[:, :, 0] + 1j * parts[:, :, 1]).transpose(0, 2, 1)
        return torch.from_numpy(states.reshape(-1, states.shape[2])[: len(inputs)])

    def arguments(self, inputs: Tensor, weights: Tensor) -> tuple[Any, ...]:
        """Prepare what both kernels take: the tape, its factors, `[feature, sample]` and flat weights."""
        if inputs.dtype not in (torch.float32, torch.float64):
            raise UserError(f"A circuit takes float32 or float64 inputs, not {inputs.dtype}.")
        features = inputs.detach().numpy().T
        if not features.flags.c_contiguous:
            features = features.copy()
        flat_weights = weights.detach().numpy().astype(features.dtype).ravel()
        tape = self._tapes[features.itemsize]
        return tape, self._factors(flat_weights), features, flat_weights

    def keeps_states(self, arguments: tuple[Any, ...]) -> bool:
        """Tell whether a batch's states are small enough to be kept for its gradient."""
        return _n_blocks(arguments[2]) * self.tape.n_states * VECTOR_BYTES <= MOST_KEPT_BYTES

    def forward(self, arguments: tuple[Any, ...], keep: bool) -> tuple[Tensor, np.ndarray]:
        """Return `[sample, output]`, and the circuits' states with a row for each block if they are to be kept."""
        features = arguments[2]
        width = VECTOR_BYTES // features.itemsize
        n_blocks = _n_blocks(features) if keep else 0
        dtype = torch.float32 if features.itemsize == 4 else torch.float64
        # Torch's memory starts at a cache line.
        kept = torch.empty((n_blocks, self.tape.n_states * width), dtype=dtype).numpy()
        out = np.empty((len(self.tape.outputs), features.shape[1]), features.dtype)
        run_on_threads(kernels.forward, self._n_threads(features), *arguments, kept, out)
        return torch.from_numpy(out.T), kept

    def backward(self, arguments: tuple[Any, ...], kept: np.ndarray, upstream: Tensor) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradients of the inputs and of the flat weights, given that of the outputs."""
        features = arguments[2]
        of_inputs = np.empty(features.shape, features.dtype)
        of_weights = np.empty((_n_blocks(features), self.tape.n_weights), features.dtype)
        gradients = (upstream.numpy(force=True).T.copy(), of_inputs, of_weights)
        run_on_threads(kernels.backward, self._n_threads(features), *arguments, kept, gradients)
        return of_inputs.T, of_weights.sum(0)

    def _n_threads(self, features: np.ndarray) -> int:
        n_blocks = _n_blocks(features)
        return min(torch.get_num_threads(), n_blocks) if n_blocks * self.work > THREADING_THRESHOLD else 1

    def _shared_gates(self) -> np.ndarray | None:
        """Return the slots of a lone circuit's gates, if every window has the same and they are worth factoring."""
        if len(self.programs) != 1:
            return None
        (program,) = self.programs
        size, n_outputs = program.eigenvalues.shape
        if program.mixed or not program.passes or not n_outputs or size < FACTORING_THRESHOLD:
            return None
        start = self.tape.code[self.tape.code[:, 0] == Op.CIRCUIT][0, 2]
        slots = self.tape.table[start : start + 2 * len(program.passes)]
        return slots if slots.max() < self.tape.first_input else None

    @cached_property
    def _tiles(self) -> tuple[np.ndarray, np.ndarray]:
        (program,) = self.programs
        starts = np.searchsorted(program.stages, range(program.stages[-1] + 2))
        return in_tiles(program.addresses, program.stages), starts

    def _factors(self, weights: np.ndarray) -> Factors | None:
        if self._gate_slots is None:
            return None
        gates = kernels.shared_values(self._tapes[weights.itemsize], weights)
        factors = factor_gates(*self._tiles, self._gate_slots, gates)
        return factors if len(factors.phases) else None

    def _copy_into(self, tracer: Tracer, inputs: Tensor, weights: Tensor) -> Tensor:
        """Add this graph, once a sample, to that of the network which is being traced."""
        with tracer.paused():
            tracer.afford(len(inputs) * len(self._nodes), len(inputs) * self.tape.largest_state // 2)
            shared = tracer.read(weights).flat()
            results = []
            for row in tracer.read(inputs).numbers.tolist():
                new = dict(zip(self._leaves, row + shared, strict=True))
                for number, (operation, operands, detail) in self._nodes.items():
                    new[number] = tracer.graph.add(operation, tuple(map(new.__getitem__, operands)), detail)
                results.append([new[number] for number in self._outputs])
            values = Values(tracer.graph, results)
            return tracer.tensor(values, inputs.new_zeros(values.shape))


def _n_blocks(features: np.ndarray) -> int:
    """Count the blocks that `features[feature, sample]` needs, of which the last may not be full."""
    return -(-features.shape[1] * features.itemsize // VECTOR_BYTES)


class _Expectations(torch.autograd.Function):
    """Connects a `Simulator` to autograd."""

    @staticmethod
    def forward(context: Any, simulator: Simulator, inputs: Tensor, weights: Tensor) -> Tensor:
        """Compute the outputs, and keep the circuits' states for the gradient if they are small enough."""
        arguments = simulator.arguments(inputs, weights)
        out, kept = simulator.forward(arguments, simulator.keeps_states(arguments))
        context.set_materialize_grads(False)
        context.simulator = simulator
        context.arguments = arguments
        context.save_for_backward(inputs, weights, torch.from_numpy(kept))
        return out

    @staticmethod
    def backward(context: Any, upstream: Tensor | None) -> tuple[Tensor | None, ...]:
        """Compute the gradients of the inputs and the weights, and refuse a second derivative."""
        if upstream is None:  # PennyLane has given this gradient
            return None, None, None
        if torch.is_grad_enabled():
            raise UserError("The fast back end has no second derivatives: use backend=default.qubit.")
        _, weights, kept = context.saved_tensors
        of_inputs, of_weights = context.simulator.backward(context.arguments, kept.numpy(), upstream)
        return None, torch.from_numpy(of_inputs), torch.from_numpy(of_weights.reshape(weights.shape))
