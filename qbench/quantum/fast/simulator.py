"""A program as a torch operation."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench.quantum.fast import kernels
from qbench.quantum.fast.lanes import VECTOR_BYTES
from qbench.quantum.fast.program import Program

# Set while a network is being recorded for compiled training, which takes a circuit as one instruction.
circuit_recorder: ContextVar[Callable[["Simulator", Tensor, Tensor], Tensor] | None] = ContextVar(
    "circuit_recorder", default=None
)

# Below this many amplitude updates, waking a thread costs more than it saves.
THREADING_THRESHOLD = 20_000


class Simulator:
    """Takes `inputs[sample, feature]` and `weights`, in float32 or float64."""

    def __init__(self, program: Program) -> None:
        self.program = program
        single = program._replace(eigenvalues=program.eigenvalues.astype(np.float32))
        self._programs = {torch.float64: program, torch.float32: single}

    def expectations(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """`[sample, observable]`, differentiable once in both arguments."""
        if record := circuit_recorder.get():
            return record(self, inputs, weights)
        if torch.is_grad_enabled() and (inputs.requires_grad or weights.requires_grad):
            return _Expectations.apply(self, inputs, weights)
        return self.forward(inputs, weights, keep=False)[0]

    def states(self, inputs: Tensor, weights: Tensor) -> Tensor:
        """`[sample, basis state]`, each up to a global phase, with no gradient."""
        width = VECTOR_BYTES // inputs.element_size()
        kept = self.forward(inputs, weights, keep=True)[1].numpy()
        parts = kept[:, :-width].reshape(len(kept), -1, 2, width)[:, self.program.final_address]
        states = (parts[:, :, 0] + 1j * parts[:, :, 1]).transpose(0, 2, 1)
        return torch.from_numpy(states.reshape(-1, states.shape[2])[: len(inputs)])

    def forward(self, inputs: Tensor, weights: Tensor, keep: bool) -> tuple[Tensor, Tensor]:
        width = VECTOR_BYTES // inputs.element_size()
        n_blocks, (n_addresses, n_outputs) = -(-len(inputs) // width), self.program.eigenvalues.shape
        kept = inputs.new_empty((n_blocks if keep else 0, (2 * n_addresses + 1) * width))
        out = inputs.new_empty((n_outputs, len(inputs)))
        self._launch(kernels.forward, kernels.forward_threaded, inputs, weights, kept.numpy(), out.numpy())
        return out.T, kept

    def backward(self, inputs: Tensor, weights: Tensor, kept: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        of_inputs = inputs.new_empty((inputs.shape[1], len(inputs)))
        of_weights = inputs.new_zeros((len(kept), weights.numel()))
        gradients = (upstream.T.contiguous().numpy(), of_inputs.numpy(), of_weights.numpy())
        self._launch(kernels.backward, kernels.backward_threaded, inputs, weights, kept.numpy(), gradients)
        return of_inputs.T, of_weights.sum(0).view(weights.shape)

    def _launch(self, serial: Any, threaded: Any, inputs: Tensor, weights: Tensor, *buffers: Any) -> None:
        features = np.ascontiguousarray(inputs.detach().numpy().T)
        flat_weights = weights.detach().numpy().astype(features.dtype).ravel()
        n_blocks = -(-len(inputs) * features.itemsize // VECTOR_BYTES)
        shares = min(torch.get_num_threads(), n_blocks)
        if shares > 1 and n_blocks * self.program.addresses.size > THREADING_THRESHOLD:
            threaded(shares, self._programs[inputs.dtype], features, flat_weights, *buffers)
        else:
            serial(0, 1, self._programs[inputs.dtype], features, flat_weights, *buffers)


class _Expectations(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, simulator: Simulator, inputs: Tensor, weights: Tensor) -> Tensor:
        out, kept = simulator.forward(inputs, weights, keep=True)
        context.simulator = simulator
        context.save_for_backward(inputs, weights, kept)
        return out

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        return None, *context.simulator.backward(*context.saved_tensors, upstream)
