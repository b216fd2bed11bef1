"""A plain recurrent network with tanh units, and a linear head."""

from dataclasses import dataclass

from torch import nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._neural.recurrent import LastStep, with_linear_head
from qbench.models.network import NetworkModel


@dataclass(kw_only=True, eq=False)
class RNN(NetworkModel):
    hidden: int = 8

    def check(self, shape: Shape, n_train: int) -> None:
        super().check(shape, n_train)
        require_count("model.hidden", self.hidden)

    def build(self, shape: Shape) -> nn.Module:
        return with_linear_head(shape, LastStep(nn.RNN(shape.n_channels, self.hidden, batch_first=True)), self.hidden)
