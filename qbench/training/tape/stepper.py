"""Training steps taken by the tape interpreter."""

import math

import numpy as np
import torch
from torch import nn

from qbench.data.windows import Windows
from qbench.training.steps import Optimiser, TorchStepper
from qbench.training.tape.interpreter import Update, train_epoch
from qbench.training.tape.recorder import NotRecordable, record

# Instructions a batch, above which torch's vectorised operations are the quicker.
MAX_BATCH_COST = 80_000
MAX_COPIED_VALUES = 20_000_000


class TapeStepper:
    """The same steps as `TorchStepper`, to rounding. Raises `NotRecordable` for a network it cannot train."""

    def __init__(self, network: nn.Module, train: Windows, optimiser: Optimiser, batch_size: int) -> None:
        if train.inputs.size + train.targets.size > MAX_COPIED_VALUES:
            raise NotRecordable("too much data")
        self.train, self.optimiser, self.batch_size = train, optimiser, batch_size
        self.weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.tape, self.program = record(network, torch.tensor(train.inputs[:1]), MAX_BATCH_COST // batch_size)
        self.moments, self.steps_done = np.zeros((2, self.tape.n_weights)), 0
        self._verify(network)
        # The module's weights become views of the tape's, so validation and checkpoints see every step.
        views = torch.from_numpy(self.tape.slots[: self.tape.n_weights]).split([w.numel() for w in self.weights])
        for weight, view in zip(self.weights, views, strict=True):
            weight.data = view.view(weight.shape)

    def run_epoch(self, order: np.ndarray, learning_rate: float) -> float:
        total = self._run(self.tape.slots, self.optimiser.name == "adam", learning_rate, order, self.batch_size)
        self.steps_done += math.ceil(len(order) / self.batch_size)
        return total / len(order)

    def state(self) -> dict[str, np.ndarray]:
        return {"moments": self.moments, "steps_done": np.array(self.steps_done)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.moments, self.steps_done = state["moments"].copy(), int(state["steps_done"])

    def _run(self, slots: np.ndarray, adam: bool, learning_rate: float, order: np.ndarray, batch_size: int) -> float:
        inputs, targets = (
            part[order].reshape(len(order), -1).copy() for part in (self.train.inputs, self.train.targets)
        )
        loss_weight = 1.0 if self.optimiser.loss == "sum" else 1 / targets.shape[1]
        beta1, beta2 = map(float, self.optimiser.betas)
        update = Update(adam, float(learning_rate), beta1, beta2, loss_weight)
        tape = self.tape._replace(slots=slots)
        return train_epoch(tape, self.program, update, inputs, targets, batch_size, self.moments, self.steps_done)

    def _verify(self, network: nn.Module) -> None:
        """A module can step outside torch or mix the windows of a batch, which one recording does not show."""
        order = np.linspace(0, len(self.train) - 1, 4).astype(int)
        gradients = TorchStepper(network, self.train, self.optimiser, len(order)).gradients(order)[1]
        expected = torch.cat([gradient.flatten() for gradient in gradients])
        stepped = self.tape.slots.copy()
        self._run(stepped, False, 1.0, order, len(order))
        if not np.allclose((self.tape.slots - stepped)[: self.tape.n_weights], expected, rtol=1e-7, atol=1e-10):
            raise NotRecordable("the recording disagrees with torch")
