"""A plain recurrent network with tanh units, and a linear head."""

from dataclasses import dataclass

from torch import nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_UNITS
from qbench.models._neural.recurrent import LastStep, with_linear_head
from qbench.models.network import NetworkModel


@dataclass(kw_only=True, eq=False)
class RNN(NetworkModel):
    """An Elman network that reads all the channels of a step at once, and a linear head on its last state.

    Attributes:
        hidden: The size of the hidden state.
    """

    hidden: int = 8

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad `hidden`."""
        super().check(shape, n_train)
        require_count("model.hidden", self.hidden, maximum=MOST_UNITS)

    def build(self, shape: Shape) -> nn.Module:
        """Make the recurrent layer and its head."""
        return with_linear_head(shape, LastStep(nn.RNN(shape.n_channels, self.hidden, batch_first=True)), self.hidden)
