"""Compiled training takes torch's steps, and leaves to torch whatever a trace would get wrong."""

import copy
import random

import numpy as np
import pytest
import torch
from torch import nn

from qbench.models._linear.nlinear import NLinear
from qbench.models._neural.cnn import CNN
from qbench.models._neural.lstm import LSTM
from qbench.models._neural.mlp import MLP
from qbench.models._quantum.hqnn import HQNN
from qbench.models._quantum.qnn import QNN
from qbench.models._quantum.qultsf import QuLTSF
from qbench.models.network import on_flat_windows
from qbench.training._compiled.stepper import CompiledStepper
from qbench.training.gradient import GradientTrainer
from qbench.training.steps import TorchStepper
from tests.helpers.own_modules import Jittered, fitted_module
from tests.helpers.small_fits import SHAPE, TRAIN, VALIDATION, fitted


@pytest.mark.parametrize(
    "trainer", [{}, {"optimiser": "sgd", "batch_size": 5, "loss": "mean", "momentum": 0.5}], ids=["adam", "sgd"]
)
@pytest.mark.parametrize(
    ("model_class", "options"),
    [
        (QNN, {"encoding": "arc", "readout": "xy"}),
        (QNN, {"classical": True}),
        (HQNN, {}),
        (HQNN, {"frozen": True}),
        (QuLTSF, {"n_qubits": 3}),
        (QuLTSF, {"n_qubits": 3, "classical": True}),
        (MLP, {"revin": True}),
        (CNN, {"kernel": 5}),
        (CNN, {"activation": "tanh", "output_activation": "sigmoid"}),
        (LSTM, {}),
        (NLinear, {}),
    ],
)
def test_compiled_training_takes_the_same_steps_as_torch(model_class, options, trainer):
    compiled, eager = (fitted(model_class, options, compile=choice, **trainer) for choice in (True, False))
    assert isinstance(compiled.trainer.stepper(compiled.initial_network(SHAPE), TRAIN), CompiledStepper)
    np.testing.assert_allclose(compiled.predict(VALIDATION.inputs), eager.predict(VALIDATION.inputs), atol=1e-7)
    np.testing.assert_allclose(*([epoch["train_loss"] for epoch in model.history] for model in (compiled, eager)), 1e-6)


class ThroughNumpy(nn.Module):
    def forward(self, inputs):
        return torch.tensor(np.array(inputs.tolist()) ** 2)


class MixesTheBatch(nn.Module):
    def forward(self, inputs):
        return inputs + inputs.mean(dim=0)


@pytest.mark.parametrize("layer", [nn.Dropout(), nn.BatchNorm1d(4), ThroughNumpy(), MixesTheBatch()], ids=type)
def test_a_network_that_one_trace_cannot_describe_is_trained_by_torch(layer):
    network = on_flat_windows(SHAPE, layer, nn.Linear(4, 2)).double()
    assert isinstance(GradientTrainer(batch_size=4).stepper(network, TRAIN), TorchStepper)


class Calls(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function, self.gain, self.calls = function, nn.Parameter(torch.rand(4) + 0.5), 0
        self.register_buffer("seen", torch.zeros(()))

    def forward(self, inputs):
        return self.function(self, inputs * self.gain)


class Steeper(torch.autograd.Function):
    @staticmethod
    def forward(_context, inputs):
        return inputs.clone()

    @staticmethod
    def backward(_context, upstream):
        return torch.where(upstream > 50, 2 * upstream, upstream)


def counting(module, inputs):
    module.calls += 1
    return inputs * (1 if module.calls < 500 else 2)


UNTRACEABLE = {
    "rare branch": lambda m, x: -x if x.max() > 50 else x,
    "rare item": lambda m, x: x * max(1, x.max().item() - 50),
    "rare numpy": lambda m, x: x * bool(np.all(x.detach().numpy() < 50)),
    "rare list": lambda m, x: x * (torch.tensor([[row[0]] for row in x.detach()]) < 50),
    "rare mask": lambda m, x: x * (1 + len(x[x > 50])),
    "rare neighbour": lambda m, x: x + torch.relu(x.roll(1, 0) - 50),
    "rare draw": lambda m, x: x * (random.random() > 1e-6),
    "rare numpy draw": lambda m, x: x * (GENERATOR.random() > 1e-6),
    "own gradient": lambda m, x: Steeper.apply(x),
    "counter": counting,
    "buffer": lambda m, x: x * (m.seen.add_(1) < 500),
}
GENERATOR = np.random.default_rng(0)


@pytest.mark.parametrize("name", UNTRACEABLE)
def test_what_a_trace_would_freeze_is_trained_by_torch_however_rarely_it_matters(name):
    network = on_flat_windows(SHAPE, Calls(UNTRACEABLE[name]), nn.Linear(4, 2)).double()
    assert isinstance(GradientTrainer(batch_size=4).stepper(network, TRAIN), TorchStepper)


class LastStep(nn.Module):
    def __init__(self, cell):
        super().__init__()
        self.cell = cell

    def forward(self, inputs):
        return self.cell(inputs.unflatten(1, (2, 2)))[0][:, -1]


@pytest.mark.parametrize(
    "layer",
    [
        *(LastStep(cell(2, 4, num_layers=2, batch_first=True)) for cell in (nn.RNN, nn.LSTM, nn.GRU)),
        nn.Sequential(nn.Linear(4, 32), nn.ReLU(), nn.Linear(32, 32), nn.ReLU(), nn.Linear(32, 4)),
        nn.Sequential(
            nn.Linear(4, 4), nn.LayerNorm(4), nn.ELU(), nn.SiLU(), nn.LeakyReLU(), nn.Hardtanh(), nn.Softmax(1)
        ),
        Calls(lambda m, x: torch.where(x > 0.5, x.detach() * x, x.max(1, keepdim=True).values) + x.data.sin()),
        Calls(lambda m, x: x + x.exp() * m.training),
    ],
)
def test_common_layers_are_compiled_at_batch_64_and_validated_as_torch_would(layer):
    torch.manual_seed(0)
    first = on_flat_windows(SHAPE, layer, nn.Linear(4, 2)).double()
    trainers = [GradientTrainer(batch_size=64, epochs=4, learning_rate=0.02, compile=on) for on in (True, False)]
    assert isinstance(trainers[0].stepper(copy.deepcopy(first), TRAIN), CompiledStepper)
    curves = [trainer.fit(copy.deepcopy(first), TRAIN, VALIDATION, 0).validation_losses for trainer in trainers]
    np.testing.assert_allclose(*curves, rtol=1e-9)


class WarmsUp(Jittered):
    steps = 0

    def forward(self, inputs):
        self.steps += self.training
        return nn.Linear.forward(self, inputs.flatten(1))[..., None] * min(1, self.steps / 5)


def test_a_trace_that_is_given_up_leaves_no_state_behind():
    np.testing.assert_equal(fitted_module(WarmsUp).state(), fitted_module(WarmsUp, compile=False).state())
