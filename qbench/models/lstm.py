"""An LSTM that reads the flattened window one value at a time, with a linear head."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models.network import NetworkModel, on_flat_windows


class LastHiddenState(nn.Module):
    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(1, hidden, batch_first=True)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.lstm(inputs.unsqueeze(2))[0][:, -1]


@dataclass(kw_only=True, eq=False)
class LSTM(NetworkModel):
    hidden: int = 3

    def check(self, shape: Shape, n_train: int) -> None:
        super().check(shape, n_train)
        require_count("model.hidden", self.hidden)

    def build(self, shape: Shape) -> nn.Module:
        return on_flat_windows(shape, LastHiddenState(self.hidden), nn.Linear(self.hidden, shape.n_outputs))
