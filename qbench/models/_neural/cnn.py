"""A convolution over the flattened window, pooled to one value a filter, and two dense layers."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_UNITS
from qbench.models._neural.activations import ACTIVATIONS, check_activations, optional_layer
from qbench.models.network import NetworkModel, on_flat_windows


class PooledConvolution(nn.Module):
    """A convolution and its activation, pooled to each filter's largest value. An input that is too short is padded."""

    def __init__(self, length: int, filters: int, kernel: int, activation: str = "relu") -> None:
        super().__init__()
        self.activation = ACTIVATIONS[activation]()
        self.convolution = nn.Conv1d(1, filters, kernel, padding=kernel // 2 if length < kernel else 0)

    def forward(self, inputs: Tensor) -> Tensor:
        """Map `[window, length]` to `[window, filter]`."""
        return self.activation(self.convolution(inputs.unsqueeze(1))).amax(dim=2)


@dataclass(kw_only=True, eq=False)
class CNN(NetworkModel):
    """A one-dimensional convolutional network on the flattened window.

    Attributes:
        filters: The number of filters.
        kernel: The length of each.
        hidden: The units in the dense layer after the pooling.
        activation: `tanh`, `relu` or `sigmoid`, after the convolution and after that layer.
        output_activation: One of those, after the last layer, or None.
    """

    filters: int = 4
    kernel: int = 3
    hidden: int = 8
    activation: str = "relu"
    output_activation: str | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse unknown activations and bad sizes."""
        super().check(shape, n_train)
        check_activations(activation=self.activation, output_activation=self.output_activation)
        for key in ("filters", "kernel", "hidden"):
            require_count(f"model.{key}", getattr(self, key), maximum=MOST_UNITS)

    def build(self, shape: Shape) -> nn.Module:
        """Make the pooled convolution and the two dense layers."""
        return on_flat_windows(
            shape,
            PooledConvolution(shape.n_inputs, self.filters, self.kernel, self.activation),
            nn.Linear(self.filters, self.hidden),
            ACTIVATIONS[self.activation](),
            nn.Linear(self.hidden, shape.n_outputs),
            *optional_layer(self.output_activation),
        )
