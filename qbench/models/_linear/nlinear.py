"""NLinear (Zeng et al. 2023): a linear layer on the window less its last value."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import NetworkModel, PerChannel


class AroundLastValue(Dense):
    def forward(self, input: Tensor) -> Tensor:
        last = input[:, -1:]
        return super().forward(input - last) + last


@dataclass(kw_only=True, eq=False)
class NLinear(NetworkModel):
    def build(self, shape: Shape) -> nn.Module:
        return PerChannel(shape, AroundLastValue(shape.lookback, shape.horizon))
