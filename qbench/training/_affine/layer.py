"""How a layer tells the trainer that it is an affine map, and how the trainer finds such a layer."""

from abc import abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor, nn

from qbench._compiler.torch_internals import FORWARD_HOOKS, has_gradient_hook
from qbench.data.windows import Shape

TOLERANCE = 1e-4  # of the forecasts' size, which is far above float32's rounding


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
    if has_other_weights or affine_map.weight.shape != (shape.horizon, shape.lookback):
        return None
    return layer if _gives_the_networks_forecasts(affine_map, network, shape) else None


@torch.no_grad()
def _gives_the_networks_forecasts(affine_map: AffineMap, network: nn.Module, shape: Shape) -> bool:
    """Try the map on a window. The steps never call `forward`, so an edit there would otherwise go unnoticed."""
    window = torch.randn(1, shape.lookback, shape.n_channels, generator=torch.Generator().manual_seed(0)).float()
    rows = window[0, :, shape.target_index]
    weight, gain, bias = affine_map
    expected = weight @ (rows - rows[-1]) + gain[:, None] * rows[-1] + bias[:, None]
    return bool((network(window)[0] - expected).norm() <= TOLERANCE * expected.norm())
