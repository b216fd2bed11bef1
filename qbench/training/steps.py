"""Training steps and batched evaluation in torch."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor, nn

from qbench.data.windows import Windows, batch_slices
from qbench.errors import UserError


class Optimiser(NamedTuple):
    name: str
    betas: tuple[float, float]
    loss: str


class Stepper(Protocol):
    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        """Train on the windows in `order`, and return their mean squared error."""

    def state(self) -> dict[str, np.ndarray]: ...

    def restore(self, state: dict[str, np.ndarray]) -> None: ...


class TorchStepper:
    def __init__(self, network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> None:
        self.network, self.train, self.loss, self.batch_size = network, train, optimiser.loss, batch_size
        self.weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.optimiser: torch.optim.Optimizer = (
            torch.optim.Adam(self.weights, betas=optimiser.betas, fused=True)
            if optimiser.name == "adam"
            else torch.optim.SGD(self.weights)
        )

    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        self.optimiser.param_groups[0]["lr"] = learning_rate
        total = 0.0
        for start in range(0, len(order), self.batch_size):
            chosen = order[start : start + self.batch_size]
            inputs, targets = (
                gather(part, chosen, self.weights[0]) for part in (self.train.inputs, self.train.targets)
            )
            loss = squared_loss(self.network(inputs), targets, self.loss)
            self.optimiser.zero_grad()
            loss.backward()
            self.optimiser.step()
            total += loss.item() * len(chosen)
            if not np.isfinite(total):
                break
        return total / len(order) / (self.train.targets[0].size if self.loss == "sum" else 1)

    def state(self) -> dict[str, np.ndarray]:
        moments = self.optimiser.state_dict()["state"]
        return {f"{i}.{key}": value.cpu().numpy() for i, entry in moments.items() for key, value in entry.items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        moments: dict[int, dict[str, Tensor]] = {}
        for name, value in state.items():
            index, key = name.split(".")
            moments.setdefault(int(index), {})[key] = torch.tensor(value)
        self.optimiser.load_state_dict({**self.optimiser.state_dict(), "state": moments})


def squared_loss(forecasts: Tensor, targets: Tensor, reduction: str) -> Tensor:
    """Squared errors averaged over windows, and over outputs either summed (`sum`) or averaged (`mean`)."""
    if forecasts.shape != targets.shape:
        raise UserError(
            f"The network returned shape {list(forecasts.shape)}; [window, horizon, target] is {list(targets.shape)}."
        )
    loss = nn.functional.mse_loss(forecasts, targets)
    return loss * targets[0].numel() if reduction == "sum" else loss


def gather(windows: np.ndarray, chosen: np.ndarray | slice, like: Tensor) -> Tensor:
    """Copy some windows into a tensor `[window, step, channel]` whose steps lie side by side in memory."""
    if isinstance(chosen, slice):
        batch = torch.from_numpy(np.array(windows[chosen].transpose(0, 2, 1), dtype=_numpy_dtype(like), order="C"))
    else:
        buffer: np.ndarray = np.empty((len(chosen), windows.shape[2], windows.shape[1]), dtype=_numpy_dtype(like))
        for row, index in enumerate(chosen):
            buffer[row] = windows[index].T
        batch = torch.from_numpy(buffer)
    return batch.to(like.device).transpose(1, 2)


def forward_batches(
    network: nn.Module, inputs: np.ndarray, horizon: int, like: Tensor
) -> Iterator[tuple[slice, Tensor]]:
    """The network's forecasts in evaluation mode, a batch at a time."""
    network.eval()
    for batch in batch_slices(len(inputs), (inputs.shape[1] + horizon) * inputs.shape[2]):
        with torch.no_grad():
            forecasts = network(gather(inputs, batch, like))
        yield batch, forecasts


def mean_squared_error(network: nn.Module, windows: Windows, like: Tensor) -> float:
    total = 0.0
    for batch, forecasts in forward_batches(network, windows.inputs, windows.shape.horizon, like):
        total += squared_loss(forecasts, gather(windows.targets, batch, like), "mean").item() * len(forecasts)
    return total / len(windows)


def _numpy_dtype(like: Tensor) -> type:
    return np.float32 if like.dtype == torch.float32 else np.float64
