"""Criteria: the functions of forecasts and targets that the gradient trainer minimises."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from qbench.errors import UserError, require_known, require_number
from qbench.system._function_names import function_in_memory, is_in_memory, short_name
from qbench.system.lookup import locate
from qbench.training._compiled.epoch_kernel import HUBER, PIECEWISE_LINEAR, SQUARED, KernelLoss

BUILT_IN = ("mse", "mae", "huber", "pinball")
HOW_IT_IS_CALLED = (
    "A criterion is called as function(forecast, target), with two torch tensors [window, horizon, target]. It uses "
    "torch's operations, and returns each value's loss or their mean."
)


class Criterion(ABC):
    """A loss of scaled forecasts against their targets, both `[window, horizon, target]`. Lower is better."""

    @abstractmethod
    def __call__(self, forecasts: Tensor, targets: Tensor) -> Tensor:
        """Return the loss of each value, or of each window, or their mean."""

    @property
    def kernel_loss(self) -> KernelLoss | None:
        """The same loss as the compiled trainer takes it, or None if only torch can compute it."""
        return None

    def total(self, forecasts: Tensor, targets: Tensor) -> float:
        """Return the sum of the losses of all values. It may overwrite `targets`."""
        with torch.no_grad():
            return self(forecasts, targets).mean().item() * targets.numel()

    def total_and_slopes(self, forecasts: Tensor, targets: Tensor, divisor: int) -> tuple[float, Tensor]:
        """Return `total`, and the gradient of `total / divisor` by the forecasts. It may overwrite `targets`."""
        forecasts = forecasts.detach().requires_grad_()
        with torch.enable_grad():
            mean = self(forecasts.clone(), targets).mean()
        slopes = torch.autograd.grad(mean, forecasts, allow_unused=True)[0] if mean.requires_grad else None
        if slopes is None:
            raise UserError(f"No gradient passes through trainer.criterion to the forecast. {HOW_IT_IS_CALLED}")
        return mean.item() * targets.numel(), slopes * (targets.numel() / divisor)


class SquaredError(Criterion):
    """The squared error, whose best forecast is the mean. It is worked out in place, since large batches use it."""

    def __call__(self, forecasts: Tensor, targets: Tensor) -> Tensor:
        """Return each value's squared error."""
        return (forecasts - targets).square()

    @property
    def kernel_loss(self) -> KernelLoss:
        """The square."""
        return KernelLoss(SQUARED)

    def total(self, forecasts: Tensor, targets: Tensor) -> float:
        """Return the sum of squares, and leave the errors in `targets`."""
        flat = torch.sub(forecasts, targets, out=targets).transpose(1, 2).flatten()
        return torch.dot(flat, flat).item()

    def total_and_slopes(self, forecasts: Tensor, targets: Tensor, divisor: int) -> tuple[float, Tensor]:
        """Return the sum of squares, and its slopes in the place of `targets`."""
        squares = self.total(forecasts.detach(), targets)
        return squares, targets.mul_(2 / divisor)


@dataclass(frozen=True)
class WeightedAbsoluteError(Criterion):
    """The absolute error, times `under` where the forecast is too low and `over` where it is too high.

    With 1 and 1 its best forecast is the median. With q and 1 - q it is the pinball loss, and the quantile q is best.
    """

    under: float
    over: float

    def __call__(self, forecasts: Tensor, targets: Tensor) -> Tensor:
        """Return each value's weighted error. An exact forecast has no slope."""
        errors = forecasts - targets
        return self.over * errors.relu() + self.under * (-errors).relu()

    @property
    def kernel_loss(self) -> KernelLoss:
        """Two straight lines that meet at zero."""
        return KernelLoss(PIECEWISE_LINEAR, -self.under, self.over)


@dataclass(frozen=True)
class Huber(Criterion):
    """Half the squared error up to `threshold`, and a straight line beyond it, so that outliers pull less."""

    threshold: float

    def __call__(self, forecasts: Tensor, targets: Tensor) -> Tensor:
        """Return each value's Huber loss."""
        return torch.nn.functional.huber_loss(forecasts, targets, reduction="none", delta=self.threshold)

    @property
    def kernel_loss(self) -> KernelLoss:
        """A parabola whose slope stops at the threshold."""
        return KernelLoss(HUBER, -self.threshold, self.threshold)


@dataclass(frozen=True)
class UsersCriterion(Criterion):
    """A function of the user's, whose mistakes are reported under its `name`."""

    function: Callable[[Tensor, Tensor], Any]
    name: str

    def __call__(self, forecasts: Tensor, targets: Tensor) -> Tensor:
        """Call the function, and refuse a result that cannot be its losses."""
        try:
            losses = self.function(forecasts, targets)
        except Exception as error:
            raise UserError(
                f"The criterion {self.name} failed on tensors of shape {list(targets.shape)} with "
                f"{type(error).__name__}: {error}\n{HOW_IT_IS_CALLED}"
            ) from error
        if not (isinstance(losses, Tensor) and losses.is_floating_point()):
            found = f"a tensor of {losses.dtype}" if isinstance(losses, Tensor) else type(losses).__name__
            raise UserError(f"The criterion {self.name} returned {found}. {HOW_IT_IS_CALLED}")
        if not 0 < losses.numel() <= targets.numel():
            raise UserError(
                f"The criterion {self.name} returned shape {list(losses.shape)} for tensors of shape "
                f"{list(targets.shape)}. {HOW_IT_IS_CALLED}"
            )
        return losses


def make_criterion(given: Any, quantile: float = 0.5, huber_threshold: float = 1.0) -> Criterion:
    """Return the criterion that `trainer.criterion` stands for: a built-in one's name, a dotted path, or a function."""
    require_number("trainer.quantile", quantile, high=1)
    if quantile in (0, 1):
        raise UserError(f"trainer.quantile must lie between 0 and 1, and cannot be {quantile} itself.")
    require_number("trainer.huber_threshold", huber_threshold, 1e-12)
    if callable(given):
        return _users_criterion(given, getattr(given, "__name__", type(given).__name__))
    if is_in_memory(given):
        return _users_criterion(function_in_memory(given, "criterion"), short_name(given))
    if isinstance(given, str) and "." in given:
        return _users_criterion(locate(given), given)
    require_known("trainer.criterion", given, BUILT_IN)
    criteria = {
        "mse": SquaredError(),
        "mae": WeightedAbsoluteError(1.0, 1.0),
        "huber": Huber(float(huber_threshold)),
        "pinball": WeightedAbsoluteError(float(quantile), 1.0 - quantile),
    }
    return criteria[given]


def _users_criterion(function: Any, name: str) -> Criterion:
    if isinstance(function, type):  # such as torch.nn.L1Loss
        try:
            function = function()
        except TypeError as error:
            raise UserError(f"The criterion {name} is a class that needs arguments: {error}") from error
    if not callable(function):
        raise UserError(f"trainer.criterion={name} is not a function. {HOW_IT_IS_CALLED}")
    return UsersCriterion(function, name)
