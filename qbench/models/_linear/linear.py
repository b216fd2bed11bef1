"""Linear (Zeng et al. 2023): one linear layer from a channel's past to its future."""

from dataclasses import dataclass

from torch import nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import NetworkModel, PerChannel


@dataclass(kw_only=True, eq=False)
class Linear(NetworkModel):
    def build(self, shape: Shape) -> nn.Module:
        return PerChannel(shape, Dense(shape.lookback, shape.horizon))
