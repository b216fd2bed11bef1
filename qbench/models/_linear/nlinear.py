"""NLinear (Zeng et al. 2023): a linear layer on the window less its last value."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import NetworkModel, PerChannel
from qbench.training._affine.layer import AffineMap


class AroundLastValue(Dense):
    """A linear layer that works on each row's differences from its last value."""

    def forward(self, input: Tensor) -> Tensor:
        """Subtract the last value of `[row, lookback]`, apply the layer, and add that value back."""
        last = input[:, -1:]
        return super().forward(input - last) + last

    def affine_map(self) -> AffineMap:
        """Return the weights, with a gain of 1 for the last value."""
        return AffineMap(self.weight, torch.ones_like(self.bias), self.bias)

    def parameter_gradients(self, of_map: AffineMap) -> list[Tensor]:
        """Return the gradients of the weights and the bias."""
        return [of_map.weight, of_map.bias]


@dataclass(kw_only=True, eq=False)
class NLinear(NetworkModel):
    """Forecasts each target's change from its last value, by one linear layer that all targets share."""

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def build(self, shape: Shape) -> nn.Module:
        """Make the layer, shared by the targets."""
        return PerChannel(shape, AroundLastValue(shape.lookback, shape.horizon))
