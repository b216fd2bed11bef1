"""An LSTM with a linear head."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_UNITS
from qbench.models._neural.activations import check_activations, optional_layer
from qbench.models._neural.recurrent import LastStep, with_linear_head
from qbench.models.network import NetworkModel, on_flat_windows


class LastHiddenState(nn.Module):
    """An LSTM that reads a flattened window one value at a time."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(1, hidden, batch_first=True)

    def forward(self, inputs: Tensor) -> Tensor:
        """Map `[window, value]` to the last hidden state, `[window, hidden]`."""
        return self.lstm(inputs.unsqueeze(2))[0][:, -1]


@dataclass(kw_only=True, eq=False)
class LSTM(NetworkModel):
    """One LSTM layer, and a linear head on its last hidden state.

    Attributes:
        hidden: The size of the hidden state.
        by_step: Whether to read all the channels of a step at once. Otherwise it reads the flattened window one
            value at a time.
        head_activation: `tanh`, `relu` or `sigmoid` after the head, or None.
    """

    hidden: int = 3
    by_step: bool = False
    head_activation: str | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad size or an unknown activation."""
        super().check(shape, n_train)
        require_count("model.hidden", self.hidden, maximum=MOST_UNITS)
        check_activations(head_activation=self.head_activation)

    def build(self, shape: Shape) -> nn.Module:
        """Make the LSTM layer and its head."""
        last = optional_layer(self.head_activation)
        if self.by_step:
            reader = LastStep(nn.LSTM(shape.n_channels, self.hidden, batch_first=True))
            return with_linear_head(shape, reader, self.hidden, *last)
        return on_flat_windows(shape, LastHiddenState(self.hidden), nn.Linear(self.hidden, shape.n_outputs), *last)
