"""Training steps of a large affine network, each of which is two matrix products and little else."""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn

from qbench.data._sliding import series_under, slides
from qbench.data.windows import Windows
from qbench.training._affine.kernels import adam_step, rows_less_last, squared_error_slopes
from qbench.training._affine.layer import AffineLayer, AffineMap, affine_layer_of
from qbench.training._affine.validation import WindowSums
from qbench.training._compiled.epoch_kernel import ADAM_EPSILON
from qbench.training._criteria import SquaredError
from qbench.training._products import product
from qbench.training.steps import Optimiser, TorchStepper

# With fewer multiplications than this in a step's forecasts, the kernels would not repay their compilation.
FEWEST_MULTIPLICATIONS = 1_000_000


class AffineStepper(TorchStepper):
    """Takes the same steps as `TorchStepper`, to rounding, with the gradient of the squared error in closed form."""

    def __init__(self, network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> None:
        super().__init__(network, train, optimiser, batch_size)
        self.layer = cast(AffineLayer, network.shared)
        self._inputs = np.ascontiguousarray(series_under(train.inputs).T[train.shape.target_index], np.float32)
        self._targets = np.ascontiguousarray(series_under(train.targets).T, np.float32)
        # For each weight, views of its values, its two moments and its count of steps.
        self._arrays = [
            [tensor.detach().numpy() for tensor in tensors]
            for tensors in zip(self.weights, *self.moments.values(), strict=True)
        ]
        self._starts = np.arange(len(train))
        self._sums: WindowSums | None = None

    @staticmethod
    def suits(network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> bool:
        """Tell whether it can train a network whose weights are float32 on the CPU, and whether that saves time."""
        shape = train.shape
        if min(batch_size, len(train)) * shape.lookback * shape.n_outputs < FEWEST_MULTIPLICATIONS:
            return False
        is_squared_error = isinstance(optimiser.criterion, SquaredError)
        return is_squared_error and _slides(train) and affine_layer_of(network, shape) is not None

    def gradients(self, chosen: np.ndarray, once: bool = False) -> tuple[float, list[Tensor]]:
        """Return the mean loss of some windows, and the gradients of what a step minimises."""
        starts = self._starts[chosen]  # which refuses a window that does not exist, as the kernels would not
        n_values = len(starts) * self.train.shape.n_outputs
        factor = np.float32(2 / (len(starts) if self.optimiser.loss == "sum" else n_values))
        with torch.no_grad():
            weight, gain, bias = (part.numpy() for part in self.layer.affine_map())
            rows, lasts = rows_less_last(self._inputs, starts, self.train.shape.lookback)
            slopes = product(rows, weight.T)  # which the next line turns into slopes
            total, of_gain, of_bias = squared_error_slopes(slopes, lasts, gain, bias, self._targets, starts, factor)
            of_map = AffineMap(*map(torch.from_numpy, (product(slopes.T, rows), of_gain, of_bias)))
            return total / n_values, self._like_weights(self.layer.parameter_gradients(of_map))

    def score(self, windows: Windows) -> float:
        """Return the mean loss, if possible without forecasting any window."""
        if not _slides(windows):
            return super().score(windows)
        if self._sums is None or self._sums.windows is not windows:
            self._sums = WindowSums(windows)
        with torch.no_grad():
            error = self._sums.mean_squared_error(self.layer.affine_map())
        return super().score(windows) if error is None else error

    def _update(self, gradients: list[Tensor], rate: float) -> None:
        if self.optimiser.name != "adam":
            super()._update(gradients, rate)
            return
        betas = (float(self.optimiser.betas[0]), float(self.optimiser.betas[1]))
        for gradient, (weights, *moments) in zip(gradients, self._arrays, strict=True):
            adam_step(weights, gradient.numpy(), *moments, float(rate), betas, ADAM_EPSILON)


def _slides(windows: Windows) -> bool:
    """Tell whether the windows slide over one series, and have the sizes that the kernels rely on."""
    shape = windows.shape
    return (
        windows.inputs.shape[1:] == (shape.lookback, shape.n_channels)
        and windows.targets.shape == (len(windows), shape.horizon, shape.n_targets)
        and slides(windows.inputs)
        and slides(windows.targets)
    )
