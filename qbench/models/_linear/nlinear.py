"""NLinear (Zeng et al. 2023): a linear layer on the window less its last value."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import NetworkModel, PerChannel


class AroundLastValue(Dense):
    """A linear layer that works on each row's differences from its last value."""

    def forward(self, input: Tensor) -> Tensor:
        """Subtract the last value of `[row, lookback]`, apply the layer, and add that value back."""
        last = input[:, -1:]
        return super().forward(input - last) + last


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
