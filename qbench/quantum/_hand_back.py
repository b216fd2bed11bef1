"""Handing back to PennyLane the derivatives that the fast simulator lacks.

The simulator gives one plain gradient. A transform of `torch.func`, or forward mode, shows before a call, which then
goes to PennyLane whole. A second derivative shows only in the backward pass, so the call is made again there.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from qbench._compiler import torch_internals
from qbench._compiler.tracing.tracer import active_tracer
from qbench.quantum._interception import IN_PENNYLANE

# Computes on PennyLane what a fast call computed, from the same tensors.
Again = Callable[[list[Tensor]], Sequence[Tensor]]
HANDED_BACK = (
    "runs on PennyLane, which is slower, for second derivatives, vectorised gradients, forward mode, torch.func and "
    "torch.jit.trace"
)


def is_transformed() -> bool:
    """Tell whether torch is following the present call in a way that it cannot follow the simulator."""
    return torch_internals.is_in_func_transform() or torch_internals.is_in_forward_mode() or torch.jit.is_tracing()


def saving_nothing() -> Any:
    """Return a context for calls that will have no backward pass, and that a checkpoint around them must not count."""
    return torch.autograd.graph.saved_tensors_hooks(lambda _: None, lambda nothing: nothing)


def needs_pennylane(upstream: Sequence[Tensor | None]) -> bool:
    """Tell whether the present backward pass is more than the simulator can do, given the outputs' gradients."""
    if torch.is_grad_enabled() or is_transformed():  # gradients are enabled by `create_graph=True`
        return True
    return any(gradient is not None and torch_internals.is_vectorised(gradient) for gradient in upstream)


def gradients_on_pennylane(
    again: Again, tensors: Sequence[Tensor], upstream: Sequence[Tensor | None]
) -> list[Tensor | None]:
    """Make a call again, and return the gradient of each of its tensors, given those of its outputs."""
    with IN_PENNYLANE, torch.enable_grad():
        # If one tensor was computed from another, the other's gradient would otherwise count that path twice.
        aliases = [tensor.view_as(tensor) for tensor in tensors]
        outputs = again(aliases)
    wanted = [alias for alias in aliases if alias.requires_grad]
    given = [(output, slope) for output, slope in zip(outputs, upstream, strict=True) if slope is not None]
    given = [(output, slope) for output, slope in given if output.requires_grad]
    if not given:
        return [None] * len(aliases)
    outputs, slopes = zip(*given, strict=True)
    found = iter(torch.autograd.grad(outputs, wanted, slopes, create_graph=torch.is_grad_enabled(), allow_unused=True))
    return [next(found) if alias.requires_grad else None for alias in aliases]


def gradients_if_lacking(
    again: Again, get_tensors: Callable[[], Sequence[Tensor]], upstream: Tensor
) -> list[Tensor | None] | None:
    """Return PennyLane's gradients for a call with one output, or None if the simulator can give them."""
    return gradients_on_pennylane(again, get_tensors(), [upstream]) if needs_pennylane([upstream]) else None


def with_hand_back(outputs: Tensor, again: Again, tensors: Sequence[Tensor]) -> Tensor:
    """Return the simulator's `outputs`, with any derivative that it lacks taken from `again(tensors)`."""
    if not outputs.requires_grad or active_tracer.get():
        return outputs
    return _HandBack.apply(again, outputs, *tensors)


class _HandBack(torch.autograd.Function):
    """Sends a plain gradient on to the simulator, and any other past it."""

    @staticmethod
    def forward(context: Any, again: Again, outputs: Tensor, *tensors: Tensor) -> Tensor:
        """Pass the outputs on."""
        context.again = again
        context.save_for_backward(*tensors)
        context.n_tensors = len(tensors)
        return outputs.detach()

    @staticmethod
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        """Give the gradient either to the outputs or to the tensors that they were computed from."""
        if needs_pennylane([upstream]):
            return None, None, *gradients_on_pennylane(context.again, context.saved_tensors, [upstream])
        return None, upstream, *[None] * context.n_tensors
