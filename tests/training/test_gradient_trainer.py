"""The trainer's optimisers, schedule, stopping rules and randomness."""

import numpy as np
import pytest
import torch
from torch import nn

from qbench.errors import RunFailed, UserError
from qbench.models._linear.dlinear import DLinear
from qbench.models._linear.nlinear import NLinear
from qbench.models._neural.mlp import MLP
from qbench.models._quantum.qnn import QNN
from qbench.training.gradient import GradientTrainer
from tests.helpers.circuit_cases import modules
from tests.helpers.own_modules import Jittered, Sampled, fitted_module
from tests.helpers.small_fits import SHAPE, TRAIN, VALIDATION, fitted


def test_momentum_is_torchs():
    ours = fitted(MLP, optimiser="sgd", momentum=0.9, batch_size=len(TRAIN), loss="mean")
    network = ours.initial_network(SHAPE)
    optimiser, losses = torch.optim.SGD(network.parameters(), 0.02, momentum=0.9), []
    for _ in range(3):
        optimiser.zero_grad()
        losses.append(nn.functional.mse_loss(network(torch.tensor(TRAIN.inputs)), torch.tensor(TRAIN.targets)))
        losses[-1].backward()
        optimiser.step()
    assert [epoch["train_loss"] for epoch in ours.history] == pytest.approx([loss.item() for loss in losses], rel=1e-9)


def test_early_stopping_keeps_the_weights_of_the_best_epoch():
    model = fitted(MLP, epochs=200, patience=3, learning_rate=0.1)
    losses = [epoch["validation_loss"] for epoch in model.history]
    assert len(losses) == np.argmin(losses) + 1 + 3 < 200
    assert np.square(model.predict(VALIDATION.inputs) - VALIDATION.targets).mean() == pytest.approx(min(losses))


def test_the_long_horizon_schedule_is_the_authors():
    trainer = GradientTrainer(learning_rate=1e-4, first_epoch_factor=0.04, constant_epochs=4, decay=0.9)
    assert [trainer.rate(epoch) for epoch in range(1, 7)] == pytest.approx([4e-6, 1e-4, 1e-4, 1e-4, 9e-5, 8.1e-5])


@pytest.mark.parametrize("compiled", [True, False])
def test_a_loss_that_turns_nan_fails_the_run(compiled):
    with pytest.raises(RunFailed, match="NaN"):
        fitted(DLinear if not compiled else NLinear, optimiser="sgd", learning_rate=1e9, compile=compiled)


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_gpu_needs_a_back_end_that_can_use_it_and_must_exist():
    with pytest.raises(UserError, match=r"backend=default\.qubit"):
        fitted(QNN, device="cuda")
    with pytest.raises(UserError, match="device=cuda cannot be used"):
        fitted(MLP, device="cuda")


def test_training_stops_at_the_first_plateau():
    losses = [epoch["validation_loss"] for epoch in fitted(MLP, epochs=900, plateau=10, learning_rate=0.01).history]
    level = [
        abs(np.mean(losses[end - 10 : end]) - np.mean(losses[end - 20 : end - 10])) < np.std(losses[end - 10 : end]) / 2
        for end in range(20, len(losses) + 1)
    ]
    assert level == [False] * (len(losses) - 20) + [True]


@pytest.mark.parametrize("module", [modules.RandomFeatures, Jittered, Sampled])
def test_a_fit_repeats_whichever_generator_its_module_draws_from(module):
    first, second = (fitted_module(module, epochs=1, steps_per_epoch=1, batch_size=2) for _ in range(2))
    np.testing.assert_equal(first.state(), second.state())
    assert first.samples_shots == (module is Sampled)
