"""Training steps and batched evaluation in torch."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from qbench.data.windows import Windows, batch_slices
from qbench.errors import UserError
from qbench.system._allocator import keep_freed_memory
from qbench.training._compiled.epoch_kernel import ADAM_EPSILON
from qbench.training._criteria import Criterion, SquaredError
from qbench.training._gathering import gather, laid_out_for_gathering
from qbench.training._products import fast_products


class Optimiser(NamedTuple):
    """Holds the settings of a training step, as `GradientTrainer` names them."""

    name: str
    betas: tuple[float, float]
    loss: str
    matmul_precision: str = "highest"
    momentum: float = 0.0
    criterion: Criterion = SquaredError()


class Stepper(Protocol):
    """Takes the training steps of one network, and holds its optimiser's state."""

    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        """Train on the windows in `order`, and return their mean loss."""

    def score(self, windows: Windows) -> float:
        """Return the mean loss of some windows, in evaluation mode."""

    def state(self) -> dict[str, np.ndarray]:
        """Return the optimiser's state, for a checkpoint."""

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Continue from the `state` of either kind of stepper."""


class TorchStepper:
    """Takes training steps in torch, for any network.

    It calls torch's functional optimisers, since the classes' bookkeeping would be a tenth of a small step.
    """

    def __init__(self, network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> None:
        self.network = network
        self.train = train
        self.optimiser = optimiser
        self.batch_size = batch_size
        self.weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.moments = {name: [torch.zeros_like(weight) for weight in self.weights] for name in ("first", "second")}
        self.moments["steps"] = [torch.zeros((), device=weight.device) for weight in self.weights]
        keep_freed_memory()

    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        """Take a step for each batch of `order`, and return the mean loss, or stop at a NaN."""
        total = 0.0
        self.network.train()
        with _matmul_precision(self.optimiser.matmul_precision):
            for start in range(0, len(order), self.batch_size):
                chosen = order[start : start + self.batch_size]
                loss, gradients = self.gradients(chosen)
                total += loss * len(chosen)
                if not np.isfinite(total):  # with the weights as they are, so that the cause can be found
                    break
                self._update(gradients, learning_rate)
        return total / len(order)

    def score(self, windows: Windows) -> float:
        """Return the mean loss of torch's forecasts in evaluation mode."""
        like = self.weights[0]
        return mean_loss(self.network, laid_out_for_gathering(windows, like), like, self.optimiser.criterion)

    def gradients(self, chosen: np.ndarray, once: bool = False) -> tuple[float, list[Tensor]]:
        """Return the mean loss of some windows, and the gradients of what a step minimises.

        `once` is quicker for a single call, and slower for many.
        """
        train = self.train if once else self._laid_out_train
        inputs, targets = (gather(part, chosen, self.weights[0]) for part in (train.inputs, train.targets))
        forecasts = self.network(inputs)
        _require_same_shape(forecasts, targets)
        if not forecasts.requires_grad:
            raise UserError("No gradient reaches any weight: the forecast is detached, or is computed outside torch.")
        n_averaged = len(targets) if self.optimiser.loss == "sum" else targets.numel()
        total, slopes = self.optimiser.criterion.total_and_slopes(forecasts, targets, n_averaged)
        if once:
            gradients = torch.autograd.grad((forecasts * slopes).sum(), self.weights, materialize_grads=True)
        else:
            # Given slopes, torch saves two operations a step, but first spends a second on importing SymPy.
            gradients = torch.autograd.grad(forecasts, self.weights, slopes, materialize_grads=True)
        return total / targets.numel(), self._like_weights(gradients)

    def state(self) -> dict[str, np.ndarray]:
        """Return both moments and the count of steps for each weight, under keys such as `first.0`."""
        state = {}
        for name, tensors in self.moments.items():
            for index, tensor in enumerate(tensors):
                state[f"{name}.{index}"] = tensor.cpu().numpy()
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Spread the moments of either kind of stepper's state over the weights."""
        moments, steps_done = flat_moments(state)
        for name, flat in zip(("first", "second"), torch.from_numpy(moments), strict=True):
            for tensor, part in zip(self.moments[name], flat.split([w.numel() for w in self.weights]), strict=True):
                tensor.copy_(part.view(tensor.shape))
        for steps in self.moments["steps"]:
            steps.fill_(steps_done)

    @cached_property
    def _laid_out_train(self) -> Windows:
        return laid_out_for_gathering(self.train, self.weights[0])

    def _like_weights(self, gradients: Sequence[Tensor]) -> list[Tensor]:
        """Lay each gradient out like its weight, since the fused optimiser pairs elements by their place in memory."""
        return [
            gradient if gradient.stride() == weight.stride() else torch.empty_like(weight).copy_(gradient)
            for gradient, weight in zip(gradients, self.weights, strict=True)
        ]

    def _update(self, gradients: list[Tensor], rate: float) -> None:
        weights = [weight.detach() for weight in self.weights]
        (beta1, beta2) = self.optimiser.betas
        first, second, steps = self.moments.values()
        if self.optimiser.name == "sgd":
            for weight, gradient, velocity in zip(weights, gradients, first, strict=True):
                step = velocity.mul_(self.optimiser.momentum).add_(gradient) if self.optimiser.momentum else gradient
                weight.sub_(step, alpha=rate)
            return
        plain: dict[str, Any] = {"amsgrad": False, "weight_decay": 0.0, "eps": ADAM_EPSILON, "maximize": False}
        adam(weights, gradients, first, second, [], steps, fused=True, lr=rate, beta1=beta1, beta2=beta2, **plain)


def flat_moments(state: dict[str, np.ndarray]) -> tuple[np.ndarray, int]:
    """Return Adam's `[moment, weight]` and its count of steps, from the state of either kind of stepper."""
    if "moments" in state:
        return state["moments"].copy(), int(state["steps_done"])
    n_tensors = len(state) // 3  # each has two moments and a count
    moments = []
    for name in ("first", "second"):
        moments.append(np.concatenate([state[f"{name}.{index}"].ravel() for index in range(n_tensors)]))
    return np.array(moments), int(state["steps.0"])


@contextmanager
def _matmul_precision(precision: str) -> Iterator[None]:
    """Set the precision of torch's products and of qbench's own, for a block of code."""
    usual = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision(precision)
    try:
        with fast_products(precision):
            yield
    finally:
        torch.set_float32_matmul_precision(usual)


def _require_same_shape(forecasts: Tensor, targets: Tensor) -> None:
    if forecasts.shape != targets.shape:
        raise UserError(
            f"The network returned shape {list(forecasts.shape)}; [window, horizon, target] is {list(targets.shape)}."
        )


def forward_batches(
    network: nn.Module, inputs: np.ndarray, horizon: int, like: Tensor
) -> Iterator[tuple[slice, Tensor]]:
    """Yield each batch's slice of `inputs`, and the network's forecasts for it in evaluation mode."""
    network.eval()
    for batch in batch_slices(len(inputs), (inputs.shape[1] + horizon) * inputs.shape[2]):
        with torch.no_grad(), fast_products():
            forecasts = network(gather(inputs, batch, like))
        yield batch, forecasts


def mean_loss(network: nn.Module, windows: Windows, like: Tensor, criterion: Criterion) -> float:
    """Score a network on some windows, which it is given in the precision and on the device of `like`."""
    total = 0.0
    for batch, forecasts in forward_batches(network, windows.inputs, windows.shape.horizon, like):
        targets = gather(windows.targets, batch, like)
        _require_same_shape(forecasts, targets)
        total += criterion.total(forecasts, targets)
    return total / windows.targets.size


def mean_squared_error(network: nn.Module, windows: Windows, like: Tensor) -> float:
    """Return `mean_loss` under the default criterion."""
    return mean_loss(network, windows, like, SquaredError())
