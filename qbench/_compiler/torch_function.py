"""A graph with circuits in it as a torch operation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler import kernels
from qbench._compiler.simd import VECTOR_BYTES
from qbench._compiler.statevector.factored import Factors, factor_gates
from qbench._compiler.statevector.schedule import Program
from qbench._compiler.tape import assemble
from qbench._compiler.thread_pool import share_out
from qbench._compiler.tracing import graph as op
from qbench._compiler.tracing.graph import Graph, Values
from qbench._compiler.tracing.recorder import Recorder, recording
from qbench.errors import UserError

# Below this many amplitude updates, waking a thread costs more than it saves.
THREADING_THRESHOLD = 60_000
# Below this many amplitudes, factoring the gates does.
FACTORING_THRESHOLD = 64
# Above this, a batch's states are not kept for its gradient, but simulated again a block at a time.
MOST_KEPT_BYTES = 2**26


class Simulator:
    """Takes `inputs[sample, feature]` and `weights`, in float32 or float64, for the graph's leaves of those names."""

    def __init__(self, graph: Graph, inputs: Sequence[int], weights: Sequence[int], outputs: Sequence[int]) -> None:
        self.tape = assemble(graph, inputs, weights, outputs)
        self._tapes = {8: self.tape, 4: self.tape._replace(numbers=self.tape.numbers.astype(np.float32))}
        self._leaves, self._outputs = [*inputs, *weights], outputs
        self._nodes = {n: graph.nodes[n] for n in graph.needed(outputs) if graph.nodes[n].operation != op.LEAF}
        self.programs: list[Program] = [node.detail for node in self._nodes.values() if node.operation == op.CIRCUIT]
        self.work = sum(program.addresses.size for program in self.programs)
        self._gate_slots = self._shared_gates()

    def expectations(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """`[sample, output]`, differentiable once in both arguments."""
        if recorder := recording.get():
            return self._copy_into(recorder, inputs, weights)
        if torch.is_grad_enabled() and (inputs.requires_grad or weights.requires_grad):
            return _Expectations.apply(self, inputs, weights)
        return self.forward(self.arguments(inputs, weights), keep=False)[0]

    def states(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """`[sample, basis state]` of a lone circuit with no outputs, each up to a global phase, with no gradient."""
        width, (program,) = VECTOR_BYTES // inputs.element_size(), self.programs
        kept = self.forward(self.arguments(inputs, weights), keep=True)[1]
        parts = kept[:, width:].reshape(len(kept), len(program.eigenvalues), 2, width)[:, program.final_address]
        states = (parts[:, :, 0] + 1j * parts[:, :, 1]).transpose(0, 2, 1)
        return torch.from_numpy(states.reshape(-1, states.shape[2])[: len(inputs)])

    def arguments(self, inputs: Tensor, weights: Tensor) -> tuple[Any, ...]:
        """What the kernels take, in both directions."""
        if inputs.dtype not in (torch.float32, torch.float64):
            raise UserError(f"A circuit takes float32 or float64 inputs, not {inputs.dtype}.")
        features = inputs.detach().numpy().T
        features = features if features.flags.c_contiguous else features.copy()
        flat_weights, tape = weights.detach().numpy().astype(features.dtype).ravel(), self._tapes[features.itemsize]
        return tape, self._factors(flat_weights), features, flat_weights

    def forward(self, arguments: tuple[Any, ...], keep: bool) -> tuple[Tensor, np.ndarray]:
        features = arguments[2]
        width, n_blocks = VECTOR_BYTES // features.itemsize, _n_blocks(features) if keep else 0
        # Torch's memory starts at a cache line.
        kept = torch.empty(
            (n_blocks, self.tape.n_states * width), dtype=torch.float32 if width == 16 else torch.float64
        )
        out = np.empty((len(self.tape.outputs), features.shape[1]), features.dtype)
        share_out(kernels.forward, self._n_threads(features), *arguments, states := kept.numpy(), out)
        return torch.from_numpy(out.T), states

    def backward(self, arguments: tuple[Any, ...], kept: np.ndarray, upstream: Tensor) -> tuple[np.ndarray, np.ndarray]:
        features = arguments[2]
        of_inputs = np.empty(features.shape, features.dtype)
        of_weights = np.empty((_n_blocks(features), self.tape.n_weights), features.dtype)
        gradients = (upstream.numpy(force=True).T.copy(), of_inputs, of_weights)
        share_out(kernels.backward, self._n_threads(features), *arguments, kept, gradients)
        return of_inputs.T, of_weights.sum(0)

    def _n_threads(self, features: np.ndarray) -> int:
        n_blocks = _n_blocks(features)
        return min(torch.get_num_threads(), n_blocks) if n_blocks * self.work > THREADING_THRESHOLD else 1

    def _shared_gates(self) -> np.ndarray | None:
        """The slots of a lone circuit's gates, if every window has the same and they are worth factoring."""
        if len(self.programs) != 1 or (program := self.programs[0]).mixed or not program.passes:
            return None
        start = self.tape.code[self.tape.code[:, 0] == op.CIRCUIT][0, 2]
        slots, (size, n_outputs) = self.tape.table[start : start + 2 * len(program.passes)], program.eigenvalues.shape
        return slots if n_outputs and size >= FACTORING_THRESHOLD and slots.max() < self.tape.first_input else None

    def _factors(self, weights: np.ndarray) -> Factors | None:
        if self._gate_slots is None:
            return None
        program, gates = self.programs[0], kernels.shared_values(self._tapes[weights.itemsize], weights)
        factors = factor_gates(program.addresses, np.array(program.stages), self._gate_slots, gates)
        return factors if len(factors.phases) else None

    def _copy_into(self, recorder: Recorder, inputs: Tensor, weights: Tensor) -> Tensor:
        """Add this graph, once a sample, to that of the network which is being recorded."""
        with recorder.paused():
            recorder.afford(len(inputs) * len(self._nodes), len(inputs) * self.tape.largest_state // 2)
            shared, results = recorder.read(weights).flat(), []
            for row in recorder.read(inputs).numbers.tolist():
                new = dict(zip(self._leaves, row + shared, strict=True))
                for number, (operation, operands, detail) in self._nodes.items():
                    new[number] = recorder.graph.add(operation, tuple(map(new.__getitem__, operands)), detail)
                results.append([new[number] for number in self._outputs])
            values = Values(recorder.graph, results)
            return recorder.tensor(values, inputs.new_zeros(values.shape))


def _n_blocks(features: np.ndarray) -> int:
    return -(-features.shape[1] * features.itemsize // VECTOR_BYTES)


class _Expectations(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, simulator: Simulator, inputs: Tensor, weights: Tensor) -> Tensor:
        arguments = simulator.arguments(inputs, weights)
        keep = _n_blocks(arguments[2]) * simulator.tape.n_states * VECTOR_BYTES <= MOST_KEPT_BYTES
        out, kept = simulator.forward(arguments, keep)
        context.simulator, context.arguments = simulator, arguments
        context.save_for_backward(inputs, weights, torch.from_numpy(kept))
        return out

    @staticmethod
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        if torch.is_grad_enabled():
            raise UserError(
                "The fast back end has no second derivatives: use backend=default.qubit, or do not accelerate."
            )
        _, weights, kept = context.saved_tensors
        of_inputs, of_weights = context.simulator.backward(context.arguments, kept.numpy(), upstream)
        return None, torch.from_numpy(of_inputs), torch.from_numpy(of_weights.reshape(weights.shape))
