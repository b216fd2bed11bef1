"""A QNN for horizons that need more qubits than can be simulated."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._quantum.qnn import QNN


class Recursion(nn.Module):
    """Applies a network from `steps` steps to the next `steps` to its own forecast, up to the horizon."""

    def __init__(self, network: nn.Module, steps: int, shape: Shape) -> None:
        super().__init__()
        self.network = network
        self.steps = steps
        self.horizon = shape.horizon
        self.targets = shape.target_index

    def forward(self, inputs: Tensor) -> Tensor:
        """Forecast `[window, horizon, target]` from the targets' last `steps` steps, a block at a time."""
        blocks = [inputs[:, -self.steps :, self.targets]]
        for _ in range(math.ceil(self.horizon / self.steps)):
            blocks.append(self.network(blocks[-1]))
        return torch.cat(blocks[1:], dim=1)[:, : self.horizon]


@dataclass(kw_only=True, eq=False)
class RecursiveQNN(QNN):
    """A QNN that forecasts a few steps, and then reads its own forecast until it reaches the horizon.

    It reads only the targets, and is trained through all its applications.

    Attributes:
        steps: How many steps it reads and forecasts at a time, if the look-back has as many. Each value takes a qubit.
    """

    steps: int = 8

    @property
    def uses_known_inputs(self) -> bool:
        """False, since it reads only the targets."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad `steps`, and whatever a QNN on one block would refuse."""
        require_count("model.steps", self.steps)
        super().check(self._block(shape), n_train)

    def build(self, shape: Shape) -> nn.Module:
        """Make a QNN for one block, and the recursion around it."""
        block = self._block(shape)
        return Recursion(super().build(block), block.horizon, shape)

    def _block(self, shape: Shape) -> Shape:
        """Return the shape of one application."""
        steps = min(self.steps, shape.lookback)
        return Shape(steps, steps, shape.targets, tuple(range(shape.n_targets)), shape.season)
