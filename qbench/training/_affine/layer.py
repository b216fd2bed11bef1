"""How a layer tells the trainer that it is an affine map, and how the trainer finds such a layer."""

from abc import abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor, nn

from qbench._compiler.torch_internals import FORWARD_HOOKS, has_gradient_hook
from qbench.data.windows import Shape


class AffineMap(NamedTuple):
    """The map from a row x to `weight @ (x - last) + gain * last + bias`, where `last` is the row's last value.

    Taking that value out keeps a series' level away from the product, which may be rounded to 16 bits.

    Attributes:
        weight: `[horizon, lookback]`.
        gain: `[horizon]`.
        bias: `[horizon]`.
    """

    weight: Tensor
    gain: Tensor
    bias: Tensor


class AffineLayer(nn.Module):
    """A module from `[row, lookback]` to `[row, horizon]` whose `forward` equals an `AffineMap`.

    Both methods are called without autograd, on contiguous float32 parameters on the CPU.
    """

    @abstractmethod
    def affine_map(self) -> AffineMap:
        """Return the map that the parameters now give."""

    @abstractmethod
    def parameter_gradients(self, of_map: AffineMap) -> list[Tensor]:
        """Turn the gradients of the map's parts, which it may overwrite, into those of `parameters()`."""


def affine_layer_of(network: nn.Module, shape: Shape) -> AffineLayer | None:
    """Return the layer of a network that only applies an `AffineLayer` to each target, or None for any other network.

    A subclass, a hook or a frozen weight may change what is computed, so a network with one of them gets None.
    """
    if not vars(type(network)).get("applies_shared_to_each_target") or network.targets != shape.target_index:
        return None
    layer = network.shared
    if not (isinstance(layer, AffineLayer) and "affine_map" in vars(type(layer))):
        return None
    for part in network.modules():
        if any(getattr(part, name) for name in FORWARD_HOOKS) or "forward" in vars(part):
            return None
        if isinstance(part, nn.Linear) and part.bias is None:
            return None
    for weight in network.parameters():
        if has_gradient_hook(weight) or not (weight.requires_grad and weight.is_contiguous()):
            return None
    with torch.no_grad():
        affine_map = layer.affine_map()
        n_gradients = len(layer.parameter_gradients(AffineMap(*map(torch.zeros_like, affine_map))))
    has_other_weights = n_gradients != len(list(network.parameters()))
    return None if has_other_weights or affine_map.weight.shape != (shape.horizon, shape.lookback) else layer
