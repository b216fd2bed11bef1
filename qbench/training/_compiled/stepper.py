"""Training steps taken by the compiled kernel, on a network's tape."""

import math

import numpy as np
import torch
from torch import nn

from qbench._compiler.tracing.graph import Untraceable
from qbench.data.windows import Windows
from qbench.training._compiled.epoch_kernel import Update, train_epoch
from qbench.training._compiled.network_tape import state_restored, trace_network
from qbench.training.steps import Optimiser, TorchStepper, flat_moments, gather, mean_loss

MAX_COPIED_VALUES = 20_000_000
NO_MOMENTS = np.zeros((0, 0))


class CompiledStepper:
    """Takes the same steps as `TorchStepper`, to rounding, with one compiled call for each epoch.

    Raises `Untraceable` for a network that it cannot train.
    """

    def __init__(self, network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> None:
        if train.inputs.size + train.targets.size > MAX_COPIED_VALUES:
            raise Untraceable("has too much data")
        kernel_loss = optimiser.criterion.kernel_loss
        if kernel_loss is None:
            raise Untraceable("has a criterion that only torch can compute")
        self.kernel_loss = kernel_loss
        self.network = network
        self.train = train
        self.optimiser = optimiser
        self.batch_size = batch_size
        self.weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
        window = gather(train.inputs, slice(1), torch.zeros(0, dtype=torch.float64))
        with state_restored(network):
            self.tape, self.evaluates = trace_network(network, window, batch_size)
        self.flat = np.concatenate([weight.detach().numpy().ravel() for weight in self.weights])
        self.moments = np.zeros((2, len(self.flat)))
        self.steps_done = 0
        self._copies: dict[int, tuple[Windows, np.ndarray, np.ndarray]] = {}
        self._verify()
        # The module's weights become views of the tape's, so checkpoints see every step.
        views = torch.from_numpy(self.flat).split([weight.numel() for weight in self.weights])
        for weight, view in zip(self.weights, views, strict=True):
            weight.data = view.view(weight.shape)

    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        """Train on the windows in `order`, and return their mean loss, or NaN."""
        update = self._update(self.optimiser.name == "adam", learning_rate)
        total = self._run(self.train, self.flat, update, order, self.batch_size, self.moments)
        self.steps_done += math.ceil(len(order) / self.batch_size)
        return total / len(order)

    def score(self, windows: Windows) -> float:
        """Return the mean loss, from the tape unless evaluation mode computes something else."""
        if not self.evaluates:
            return mean_loss(self.network, windows, self.weights[0], self.optimiser.criterion)
        order = np.arange(len(windows))
        return self._run(windows, self.flat, self._update(False, 0), order, len(order), NO_MOMENTS) / len(order)

    def state(self) -> dict[str, np.ndarray]:
        """Return the moments of all weights as one array, and the count of steps."""
        return {"moments": self.moments, "steps_done": np.array(self.steps_done)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take the moments and the count of steps from either kind of stepper's state."""
        self.moments, self.steps_done = flat_moments(state)

    def _update(self, adam: bool, learning_rate: float) -> Update:
        loss_weight = 1.0 if self.optimiser.loss == "sum" else 1 / len(self.tape.outputs)
        beta1, beta2 = self.optimiser.betas if adam else (self.optimiser.momentum, 0)
        return Update(adam, float(learning_rate), float(beta1), float(beta2), loss_weight, self.kernel_loss)

    def _run(
        self, windows: Windows, weights: np.ndarray, update: Update, order: np.ndarray, size: int, moments: np.ndarray
    ) -> float:
        """Call the kernel, on a flat copy of the windows that is made once."""
        if id(windows) not in self._copies:
            inputs, targets = (np.array(part, np.float64, order="C") for part in (windows.inputs, windows.targets))
            self._copies[id(windows)] = (windows, inputs.reshape(len(windows), -1), targets.reshape(len(windows), -1))
        _, inputs, targets = self._copies[id(windows)]
        order = np.ascontiguousarray(order, np.int64)
        return train_epoch(self.tape, weights, update, inputs, targets, order, size, moments, self.steps_done)

    def _verify(self) -> None:
        """Compare one gradient with torch's, in case the code reads its batch's size or the trace is wrong."""
        order = np.linspace(0, len(self.train) - 1, max(4, min(self.batch_size, len(self.train)))).astype(int)
        stepper = TorchStepper(self.network.train(), self.train, self.optimiser, len(order))
        gradients = stepper.gradients(order, once=True)[1]
        expected = torch.cat([gradient.flatten() for gradient in gradients])
        stepped = self.flat.copy()
        self._run(self.train, stepped, self._update(False, 1), order, len(order), self.moments.copy())
        # A network that passes through float32 agrees only that far.
        if not np.allclose(self.flat - stepped, expected, rtol=1e-5, atol=1e-6 * expected.abs().max().item() + 1e-14):
            raise Untraceable("has a trace that disagrees with torch")
