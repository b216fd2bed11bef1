"""What the networks that read a window step by step have in common."""

from torch import Tensor, nn

from qbench.data.windows import Shape


def with_linear_head(shape: Shape, reader: nn.Module, width: int, *after: nn.Module) -> nn.Module:
    """A module from `[window, lookback, channel]` to `[window, width]`, as a forecasting network."""
    head = nn.Linear(width, shape.n_outputs)
    return nn.Sequential(reader, head, *after, nn.Unflatten(1, (shape.horizon, shape.n_targets)))


class LastStep(nn.Module):
    """The output of one of torch's recurrent layers at the window's last step."""

    def __init__(self, layer: nn.RNNBase) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, inputs: Tensor) -> Tensor:
        return self.layer(inputs)[0][:, -1]
