"""DLinear (Zeng et al. 2023): one linear layer on a window's moving average, and one on the remainder."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_UNITS
from qbench.models._linear.trend_folding import fold, split
from qbench.models._neural.bfloat16_dense import affine
from qbench.models.network import NetworkModel, PerChannel
from qbench.training._affine.layer import AffineLayer, AffineMap


def moving_average(rows: Tensor, length: int) -> Tensor:
    """Smooth `[row, step]` values by a centred mean of `length` steps, repeating the edge values as padding."""
    before = rows[:, :1].expand(-1, (length - 1) // 2 + 1)
    after = rows[:, -1:].expand(-1, length // 2)
    sums = torch.cat([before, rows, after], dim=1).cumsum(dim=1)
    return (sums[:, length:] - sums[:, :-length]) / length


class TrendAndRemainder(AffineLayer):
    """The sum of two linear layers: one on a row's moving average over `average` steps, and one on the rest."""

    def __init__(self, lookback: int, horizon: int, average: int) -> None:
        super().__init__()
        self.average = average
        self.remainder = nn.Linear(lookback, horizon)
        self.trend = nn.Linear(lookback, horizon)

    def forward(self, rows: Tensor) -> Tensor:
        """Forecast `[row, horizon]` from `[row, lookback]`."""
        trend = moving_average(rows, self.average)
        forecasts = affine(self.remainder.bias + self.trend.bias, rows - trend, self.remainder.weight.T)
        return affine(forecasts, trend, self.trend.weight.T)

    def affine_map(self) -> AffineMap:
        """Fold both layers and the moving average into one map. A constant row is all trend, which gives the gain."""
        weight = fold(self.remainder.weight.numpy(), self.trend.weight.numpy(), self.average)
        return AffineMap(torch.from_numpy(weight), self.trend.weight.sum(dim=1), self.remainder.bias + self.trend.bias)

    def parameter_gradients(self, of_map: AffineMap) -> list[Tensor]:
        """Split the weights' gradient as a window is split, since each of its rows is a weighted sum of windows."""
        of_remainder, of_trend = map(torch.from_numpy, split(of_map.weight.numpy(), self.average))
        return [of_remainder, of_map.bias, of_trend.add_(of_map.gain[:, None]), of_map.bias]


@dataclass(kw_only=True, eq=False)
class DLinear(NetworkModel):
    """Forecasts each target linearly from its own trend and remainder, with the same weights for all targets.

    Attributes:
        moving_average: The number of steps in the mean that gives the trend.
    """

    moving_average: int = 25

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad `moving_average`."""
        super().check(shape, n_train)
        require_count("model.moving_average", self.moving_average, maximum=MOST_UNITS)

    def build(self, shape: Shape) -> nn.Module:
        """Make the two layers, shared by the targets."""
        return PerChannel(shape, TrendAndRemainder(shape.lookback, shape.horizon, self.moving_average))
