"""Small modules as a user would write them, and a quick fit of one."""

import random

import numpy as np
from torch import nn

from qbench.models._neural.custom_module import CustomModule
from qbench.quantum.backends import FastBackend
from qbench.training.gradient import GradientTrainer
from tests.helpers.circuit_cases import cases, layer_of, ramp_windows


def fitted_module(module, backend=None, **trainer):
    """Fit a module class as `model=_custom_module` does. `trainer` overrides the trainer's settings."""
    trainer = GradientTrainer(**{"epochs": 2, "batch_size": 9, "learning_rate": 0.05, **trainer})
    model = CustomModule(module=module, trainer=trainer, backend=backend or FastBackend())
    model.fit(ramp_windows(n_rows=13), ramp_windows(0.7, 6))
    return model


class Dressed(nn.Module):
    """Forecasts with a circuit and a linear layer."""

    shots = None

    def __init__(self, shape):
        super().__init__()
        self.layer, self.head = layer_of(cases.plain_index, shots=self.shots), nn.Linear(3, 1)

    def forward(self, inputs):
        return self.head(self.layer(inputs.flatten(1)))[..., None]


class Sampled(Dressed):
    """Forecasts with a circuit that samples shots."""

    shots = 20


class Jittered(nn.Linear):
    """Draws from Python's and NumPy's global generators while it trains."""

    def __init__(self, shape):
        super().__init__(3, 1)

    def forward(self, inputs):
        return super().forward(inputs.flatten(1) + self.training * random.random() * np.random.rand())[..., None]
