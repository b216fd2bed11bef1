"""Models that are a torch module trained by gradient descent."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor, nn

from qbench.data.windows import Shape, Windows
from qbench.errors import RunFailed
from qbench.models._neural.revin import ReversibleNormalisation
from qbench.models.base import Arrays, Model
from qbench.system.seeding import seeded
from qbench.training._untrained_weights import warn_of_untrained
from qbench.training.gradient import GradientTrainer, copy_weights, load_weights
from qbench.training.nan_cause import nan_cause
from qbench.training.steps import forward_batches, gather


@dataclass(kw_only=True, eq=False)
class NetworkModel(Model):
    trainer: GradientTrainer = field(default_factory=GradientTrainer)
    seed: int = 0
    revin: bool = False
    network: nn.Module = field(init=False, repr=False)

    @abstractmethod
    def build(self, shape: Shape) -> nn.Module:
        """A module from `[window, lookback, channel]` to `[window, horizon, target]`."""

    @property
    def is_users(self) -> bool:
        """Whether the network is someone else's code, and so worth looking over."""
        return not type(self).__module__.startswith("qbench.")

    def check(self, shape: Shape, n_train: int) -> None:
        self.trainer.check()

    def initial_network(self, shape: Shape) -> nn.Module:
        with seeded(self.seed):
            network = self.build(shape)
        return (ReversibleNormalisation(network, shape) if self.revin else network).to(self.trainer.example())

    def start(self, shape: Shape) -> bool:
        self.shape, self.network = shape, self.initial_network(shape)
        return True

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        batches = forward_batches(self.network, inputs, self.shape.horizon, self.trainer.example())
        forecasts = torch.cat([forecasts for _, forecasts in batches]).double().cpu().numpy()
        if not np.isfinite(forecasts).all() and (cause := nan_cause(self.network, inputs, self.trainer.example())):
            raise RunFailed(f"The model forecast a value that is NaN or infinite. {cause}")
        return forecasts

    @property
    def n_parameters(self) -> int:
        return sum(parameter.numel() for parameter in self.network.parameters() if parameter.requires_grad)

    def state(self) -> Arrays:
        return copy_weights(self.network)

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        self.network = self.initial_network(train.shape)
        if self.is_users:
            warn_of_untrained(self.network, gather(train.inputs, slice(2), self.trainer.example()))
        progress = self.trainer.fit(self.network, train, validation, self.seed)
        self.history = progress.history
        self.diagnostics = {"epochs_run": len(progress.history), "best_epoch": progress.best_epoch}

    def _restore(self, state: Arrays) -> None:
        self.network = self.initial_network(self.shape)
        load_weights(self.network, state)


def on_flat_windows(shape: Shape, *layers: nn.Module) -> nn.Module:
    """Layers from `[window, n_inputs]` to `[window, n_outputs]`, as a forecasting network."""
    return nn.Sequential(nn.Flatten(), *layers, nn.Unflatten(1, (shape.horizon, shape.n_targets)))


class PerChannel(nn.Module):
    """Forecasts each target from its own past, with one `[row, lookback]` to `[row, horizon]` module for all."""

    def __init__(self, shape: Shape, shared: nn.Module) -> None:
        super().__init__()
        self.targets, self.shared = shape.target_index, shared

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs[:, :, self.targets].transpose(1, 2)
        return self.shared(rows.flatten(0, 1)).unflatten(0, rows.shape[:2]).transpose(1, 2)
