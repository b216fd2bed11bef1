"""A convolution over the flattened window, pooled to one value a filter, and two dense layers."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._neural.activations import ACTIVATIONS, check_activations, optional_layer
from qbench.models.network import NetworkModel, on_flat_windows


class PooledConvolution(nn.Module):
    def __init__(self, length: int, filters: int, kernel: int, activation: str = "relu") -> None:
        super().__init__()
        self.activation = ACTIVATIONS[activation]()
        self.convolution = nn.Conv1d(1, filters, kernel, padding=kernel // 2 if length < kernel else 0)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.activation(self.convolution(inputs.unsqueeze(1))).amax(dim=2)


@dataclass(kw_only=True, eq=False)
class CNN(NetworkModel):
    filters: int = 4
    kernel: int = 3
    hidden: int = 8
    activation: str = "relu"
    output_activation: str | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        super().check(shape, n_train)
        check_activations(activation=self.activation, output_activation=self.output_activation)
        for key in ("filters", "kernel", "hidden"):
            require_count(f"model.{key}", getattr(self, key))

    def build(self, shape: Shape) -> nn.Module:
        convolution = PooledConvolution(shape.n_inputs, self.filters, self.kernel, self.activation)
        dense = nn.Linear(self.filters, self.hidden), ACTIVATIONS[self.activation]()
        head = nn.Linear(self.hidden, shape.n_outputs), *optional_layer(self.output_activation)
        return on_flat_windows(shape, convolution, *dense, *head)
