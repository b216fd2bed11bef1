"""Finding the parts of a network that look trainable and will not be trained."""

import logging
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

from qbench._compiler.torch_internals import accumulated_leaf
from qbench._compiler.tracing.guards import Guards
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

NOT_REGISTERED = (
    "is not registered, so it is neither trained, counted nor saved. "
    "Make it an attribute of the module: in nn.ModuleList, nn.ModuleDict or nn.Parameter."
)


def warn_of_untrained(network: nn.Module, batch: Tensor) -> None:
    """Warn of weights that are not registered, or that no gradient reaches from a forecast of `batch`.

    The network is left in evaluation mode.
    """
    with seeded(0), torch.enable_grad():
        forecasts = network.eval()(batch)
    used = {id(leaf): leaf for leaf in _leaves(forecasts)}
    notices = list(unregistered(network, used))
    unused = [name for name, weight in network.named_parameters() if weight.requires_grad and id(weight) not in used]
    if unused:
        notices.append(f"No gradient reaches {', '.join(unused)}: unused, detached or taken out of torch.")
    for notice in notices:
        log.warning("%s", notice)


def unregistered(network: nn.Module, used: dict[int, Tensor] | None = None) -> Iterator[str]:
    """Yield a notice for each layer or tensor that needs gradients and is not among the network's parameters.

    `used` holds, by id, the leaves that a forecast depends on, which are checked too.
    """
    known = set(map(id, network.parameters()))
    reached = list(Guards(network).found.values())
    for name, layer in reached:
        if isinstance(layer, nn.Module) and not isinstance(layer, nn.ModuleList | nn.ModuleDict | nn.ParameterList):
            weights = {id(weight) for weight in layer.parameters() if weight.requires_grad}
            if weights and not weights & known:
                known |= weights
                yield f"The layer {name} ({type(layer).__name__}) {NOT_REGISTERED}"
    for name, tensor in reached:
        if isinstance(tensor, Tensor) and tensor.requires_grad:
            unknown = set(map(id, _leaves(tensor))) - known
            if unknown:
                known |= unknown
                yield f"The tensor {name} {NOT_REGISTERED}"
    shapes = [list(leaf.shape) for key, leaf in (used or {}).items() if key not in known]
    if shapes:
        yield f"A layer or tensor with weights of shapes {shapes}, perhaps made during `forward`, {NOT_REGISTERED}"


def _leaves(tensor: Tensor) -> Iterator[Tensor]:
    """Yield the tensors that a gradient of this one would reach."""
    if tensor.is_leaf and tensor.requires_grad:
        yield tensor
    waiting: list[Any] = [tensor.grad_fn]
    seen = set()
    while waiting:
        node = waiting.pop()
        if node is None or node in seen:
            continue
        seen.add(node)
        waiting += [parent for parent, _ in node.next_functions]
        leaf = accumulated_leaf(node)
        if leaf is not None:
            yield leaf
