"""Finding the parts of a network that look trainable and will not be trained."""

import logging
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

from qbench._compiler.tracing.guards import Surroundings
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

NOT_REGISTERED = (
    "is not registered, so it is neither trained, counted nor saved. "
    "Make it an attribute of the module: in nn.ModuleList, nn.ModuleDict or nn.Parameter."
)


def warn_of_untrained(network: nn.Module, batch: Tensor) -> None:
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
    """A notice for each layer or tensor that needs gradients and is no parameter. `used` adds those of a forecast."""
    known = set(map(id, network.parameters()))
    reached = list(Surroundings(network).found.values())
    for name, layer in reached:
        if isinstance(layer, nn.Module) and not isinstance(layer, nn.ModuleList | nn.ModuleDict | nn.ParameterList):
            weights = {id(weight) for weight in layer.parameters() if weight.requires_grad}
            if weights and not weights & known:
                known |= weights
                yield f"The layer {name} ({type(layer).__name__}) {NOT_REGISTERED}"
    named = {id(part): (name, part) for name, part in reached if isinstance(part, Tensor) and part.requires_grad}
    for name, tensor in named.values():
        if strays := set(map(id, _leaves(tensor))) - known:
            known |= strays
            yield f"The tensor {name} {NOT_REGISTERED}"
    if shapes := [list(leaf.shape) for key, leaf in (used or {}).items() if key not in known]:
        yield f"A layer or tensor with weights of shapes {shapes}, perhaps made during `forward`, {NOT_REGISTERED}"


def _leaves(tensor: Tensor) -> Iterator[Tensor]:
    """The tensors that a gradient of this one would reach."""
    if tensor.is_leaf and tensor.requires_grad:
        yield tensor
    waiting: list[Any] = [tensor.grad_fn]
    seen = set()
    while waiting:
        if (node := waiting.pop()) is not None and node not in seen:
            seen.add(node)
            waiting += [parent for parent, _ in node.next_functions]
            if hasattr(node, "variable"):
                yield node.variable
