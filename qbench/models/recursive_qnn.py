"""A QNN for horizons that need more qubits than can be simulated."""

import math
from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count
from qbench.models.qnn import QNN


class Recursion(nn.Module):
    """Applies a network from `steps` steps to the next `steps` to its own forecast, until it has `horizon`."""

    def __init__(self, network: nn.Module, steps: int, horizon: int) -> None:
        super().__init__()
        self.network, self.steps, self.horizon = network, steps, horizon

    def forward(self, inputs: Tensor) -> Tensor:
        blocks = [inputs[:, -self.steps :]]
        for _ in range(math.ceil(self.horizon / self.steps)):
            blocks.append(self.network(blocks[-1]))
        return torch.cat(blocks[1:], dim=1)[:, : self.horizon]


@dataclass(kw_only=True, eq=False)
class RecursiveQNN(QNN):
    """It reads the window's last `steps` steps, and is trained through all its applications."""

    steps: int = 8

    def check(self, shape: Shape, n_train: int) -> None:
        require_count("model.steps", self.steps)
        if shape.targets != shape.channels:
            raise Incompatible("A recursive QNN reads its own forecasts, so its inputs must be its targets.")
        super().check(self._block(shape), n_train)

    def build(self, shape: Shape) -> nn.Module:
        block = self._block(shape)
        return Recursion(super().build(block), block.horizon, shape.horizon)

    def _block(self, shape: Shape) -> Shape:
        steps = min(self.steps, shape.lookback)
        return replace(shape, lookback=steps, horizon=steps)
