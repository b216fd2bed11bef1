"""A convolution over the flattened window, pooled to one value a filter, and two dense layers."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models.network import NetworkModel, on_flat_windows


class PooledConvolution(nn.Module):
    def __init__(self, length: int, filters: int, kernel: int) -> None:
        super().__init__()
        self.convolution = nn.Conv1d(1, filters, kernel, padding=kernel // 2 if length < kernel else 0)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.convolution(inputs.unsqueeze(1)).relu().amax(dim=2)


@dataclass(kw_only=True, eq=False)
class CNN(NetworkModel):
    filters: int = 4
    kernel: int = 3
    hidden: int = 8

    def check(self, shape: Shape, n_train: int) -> None:
        super().check(shape, n_train)
        for key in ("filters", "kernel", "hidden"):
            require_count(f"model.{key}", getattr(self, key))

    def build(self, shape: Shape) -> nn.Module:
        convolution = PooledConvolution(shape.n_inputs, self.filters, self.kernel)
        dense = nn.Linear(self.filters, self.hidden), nn.ReLU(), nn.Linear(self.hidden, shape.n_outputs)
        return on_flat_windows(shape, convolution, *dense)
