"""`NetworkModel`, the base class of models that are a torch module trained by gradient descent."""

import re
import sys
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench.data.windows import Shape, Windows
from qbench.errors import RunFailed, UserError
from qbench.models._neural.revin import ReversibleNormalisation
from qbench.models.base import Arrays, Model
from qbench.system.seeding import seeded
from qbench.training._untrained_weights import warn_of_untrained
from qbench.training.gradient import GradientTrainer, copy_weights, load_weights
from qbench.training.nan_cause import nan_cause
from qbench.training.steps import forward_batches, gather


@dataclass(kw_only=True, eq=False)
class NetworkModel(Model):
    """A model that is a torch module. A subclass defines `build`, and inherits training, forecasting and saving.

    Attributes:
        trainer: The optimiser and its schedule, from the run's `trainer` config.
        seed: The seed of the initial weights and of the order of the batches.
        revin: Whether to standardise each window before the network reads it, and undo that on the forecast.
        network: The module, once `fit`, `start` or `restore` has made it.

    Example:
        @dataclass(kw_only=True, eq=False)
        class OneHiddenLayer(NetworkModel):
            hidden: int = 8

            def build(self, shape):
                first = nn.Linear(shape.n_inputs, self.hidden)
                last = nn.Linear(self.hidden, shape.n_outputs)
                return on_flat_windows(shape, first, nn.Tanh(), last)
    """

    trainer: GradientTrainer = field(default_factory=GradientTrainer)
    seed: int = 0
    revin: bool = False
    network: nn.Module = field(init=False, repr=False)

    @abstractmethod
    def build(self, shape: Shape) -> nn.Module:
        """Make a new, untrained module from `[window, lookback, channel]` to `[window, horizon, target]`.

        The global generators are seeded already, and the module is then moved to the trainer's device and precision.
        """

    @property
    def is_users(self) -> bool:
        """Whether the network is someone else's code, and so worth looking over."""
        return not type(self).__module__.startswith("qbench.")

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options of the trainer. An override calls this too."""
        self.trainer.check()

    def initial_network(self, shape: Shape) -> nn.Module:
        """Make the network that training starts from: seeded, normalised if `revin`, in the trainer's precision."""
        with seeded(self.seed):
            network = self.build(shape)
        if self.revin:
            network = ReversibleNormalisation(network, shape)
        return network.to(self.trainer.example())

    def start(self, shape: Shape) -> bool:
        """Take on the untrained network, which can already forecast."""
        self.shape = shape
        self.network = self.initial_network(shape)
        return True

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Run the network on the windows, a batch at a time. A NaN is reported with its cause, if that can be found."""
        batches = forward_batches(self.network, inputs, self.shape.horizon, self.trainer.example())
        try:
            forecasts = torch.cat([forecasts for _, forecasts in batches]).double().cpu().numpy()
        except RuntimeError as error:
            if advice := precision_advice(error, self.trainer.precision):
                raise UserError(f"The network failed with RuntimeError: {error}\n{advice}") from error
            raise
        if not np.isfinite(forecasts).all():
            cause = nan_cause(self.network, inputs, self.trainer.example())
            if cause:
                raise RunFailed(f"The model forecast a value that is NaN or infinite. {cause}")
        return forecasts

    @property
    def n_parameters(self) -> int:
        """The number of trainable weights. Frozen ones do not count."""
        return sum(parameter.numel() for parameter in self.network.parameters() if parameter.requires_grad)

    def circuits(self) -> dict[str, Any]:
        """Return a QNode for each circuit in the network. It takes what that circuit's layer takes for one sample."""
        if "pennylane" not in sys.modules:
            return {}
        from qbench.quantum._trained_qnodes import network_qnodes

        windows = np.random.default_rng(0).uniform(0.1, 0.9, (2, self.shape.lookback, self.shape.n_channels))
        return network_qnodes(self.network, gather(windows, slice(2), self.trainer.example()))

    def state(self) -> Arrays:
        """Return a copy of the network's parameters and buffers."""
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


def precision_advice(error: Exception, precision: str) -> str:
    """Say how to mend a network that torch refused for mixing float32 and float64. Any other error gets ""."""
    if not (re.search("double|float64", str(error), re.I) and re.search("float(?!64)", str(error), re.I)):
        return ""
    other = "float32" if precision == "float64" else "float64"
    return (
        f"Its weights and inputs are {precision}, and it makes a tensor that is {other}. Set "
        f"trainer.precision={other}, or make that tensor with the dtype of the inputs."
    )


def on_flat_windows(shape: Shape, *layers: nn.Module) -> nn.Module:
    """Make a forecasting network of layers that lead from `[window, n_inputs]` to `[window, n_outputs]`."""
    return nn.Sequential(nn.Flatten(), *layers, nn.Unflatten(1, (shape.horizon, shape.n_targets)))


class PerChannel(nn.Module):
    """A forecasting network that forecasts each target from its own past alone.

    One module, `shared`, serves them all. It maps `[row, lookback]` to `[row, horizon]`, where a row is one target of
    one window.
    """

    applies_shared_to_each_target = True  # with which the trainer takes a shortcut if `shared` is affine

    def __init__(self, shape: Shape, shared: nn.Module) -> None:
        super().__init__()
        self.targets = shape.target_index
        self.shared = shared

    def forward(self, inputs: Tensor) -> Tensor:
        """Forecast `[window, horizon, target]` from `[window, lookback, channel]`."""
        rows = inputs[:, :, self.targets].transpose(1, 2)
        return self.shared(rows.flatten(0, 1)).unflatten(0, rows.shape[:2]).transpose(1, 2)
