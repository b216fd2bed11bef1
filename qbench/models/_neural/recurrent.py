"""The layers that recurrent networks share: reading the last step's output, and a linear head on it."""

from torch import Tensor, nn

from qbench.data.windows import Shape


def with_linear_head(shape: Shape, reader: nn.Module, width: int, *after: nn.Module) -> nn.Module:
    """Make a forecasting network of a `reader` that gives `[window, width]`, a linear layer, and any layers `after`."""
    head = nn.Linear(width, shape.n_outputs)
    return nn.Sequential(reader, head, *after, nn.Unflatten(1, (shape.horizon, shape.n_targets)))


class LastStep(nn.Module):
    """One of torch's recurrent layers, of which only the output at the window's last step is kept."""

    def __init__(self, layer: nn.RNNBase) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, inputs: Tensor) -> Tensor:
        """Map `[window, lookback, channel]` to `[window, hidden]`."""
        return self.layer(inputs)[0][:, -1]
