import copy
import json
import random

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils import parameters_to_vector

from qbench.data.windows import Layout, Shape
from qbench.errors import RunFailed, UserError
from qbench.models._linear.dlinear import DLinear, moving_average
from qbench.models._linear.linear import Linear
from qbench.models._linear.nlinear import NLinear
from qbench.models._neural import bfloat16_dense as dense
from qbench.models._neural.cnn import CNN
from qbench.models._neural.lstm import LSTM
from qbench.models._neural.mlp import MLP
from qbench.models._quantum.hqnn import HQNN
from qbench.models._quantum.qnn import QNN
from qbench.models._quantum.qultsf import QuLTSF
from qbench.models.network import on_flat_windows
from qbench.training._compiled.stepper import CompiledStepper
from qbench.training.checkpoint import Checkpoint
from qbench.training.gradient import GradientTrainer
from qbench.training.steps import Optimiser, TorchStepper

SHAPE = Shape(2, 1, ("a", "b"), (0, 1))
VALUES = np.random.default_rng(0).uniform(size=(60, 2))
TRAIN, VALIDATION = (Layout(SHAPE, 1, (0, 0)).windows(VALUES, rows) for rows in (range(2, 45), range(45, 60)))


def fitted(model_class, options=(), **trainer):
    model = model_class(trainer=GradientTrainer(**{"epochs": 3, "learning_rate": 0.02, **trainer}), **dict(options))
    model.fit(TRAIN, VALIDATION)
    return model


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


class ThroughNumpy(nn.Module):
    def forward(self, inputs):
        return torch.tensor(np.array(inputs.tolist()) ** 2)


class MixesTheBatch(nn.Module):
    def forward(self, inputs):
        return inputs + inputs.mean(dim=0)


@pytest.mark.parametrize("layer", [nn.Dropout(), nn.BatchNorm1d(4), ThroughNumpy(), MixesTheBatch()], ids=type)
def test_a_network_that_one_recording_cannot_describe_is_trained_by_torch(layer):
    network = on_flat_windows(SHAPE, layer, nn.Linear(4, 2)).double()
    assert isinstance(GradientTrainer(batch_size=4).stepper(network, TRAIN), TorchStepper)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_an_interrupted_run_continues_to_the_same_weights(tmp_path, monkeypatch, precision):
    recipe = {"epochs": 6, "decay": 0.8, "precision": precision, "checkpoint_seconds": 0}
    whole, rates, rate = fitted(MLP, **recipe), [], GradientTrainer.rate

    def interrupt_once(trainer, epoch):
        rates.append(epoch)
        if rates == [1, 2, 3, 4]:
            raise KeyboardInterrupt
        return rate(trainer, epoch)

    monkeypatch.setattr(GradientTrainer, "rate", interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        fitted(MLP, checkpoint=tmp_path / "state.npz", **recipe)
    resumed = fitted(MLP, checkpoint=tmp_path / "state.npz", **recipe)
    assert rates == [1, 2, 3, 4, 4, 5, 6]
    np.testing.assert_equal(resumed.state(), whole.state())


def test_a_damaged_checkpoint_restarts_training_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "state.npz"
    path.write_bytes(b"PK\x03\x04 cut short")
    assert Checkpoint.load(path).history == []
    np.savez(path, header=np.array(json.dumps({"format_version": 99})))
    with pytest.raises(UserError, match="Upgrade qbench"):
        Checkpoint.load(path)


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


@pytest.mark.parametrize("length", [1, 5, 25])
def test_the_moving_average_equals_average_pooling_over_repeated_edges(length):
    rows = torch.randn(3, 12, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    padded = nn.functional.pad(rows, (length // 2, length // 2), mode="replicate")
    torch.testing.assert_close(moving_average(rows, length), nn.functional.avg_pool1d(padded, length, stride=1))


def test_instance_normalisation_makes_forecasts_follow_a_shift_of_the_inputs():
    model = fitted(QuLTSF, {"n_qubits": 2, "revin": True})
    np.testing.assert_allclose(model.predict(TRAIN.inputs + 50), model.predict(TRAIN.inputs) + 50)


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


def test_each_epoch_is_appended_to_a_curve_file_and_a_fit_survives_one_that_cannot_be_written(tmp_path):
    history = fitted(MLP, checkpoint=tmp_path / "new" / "state.npz").history
    lines = (tmp_path / "new" / "state.curve").read_text().splitlines()
    assert list(map(json.loads, lines)) == [{"epoch": i + 1, **entry} for i, entry in enumerate(history)]
    (tmp_path / "state.curve").mkdir()
    assert len(fitted(MLP, checkpoint=tmp_path / "state.npz").history) == 3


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


UNRECORDABLE = {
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


@pytest.mark.parametrize("name", UNRECORDABLE)
def test_what_a_recording_would_freeze_is_trained_by_torch_however_rarely_it_matters(name):
    network = on_flat_windows(SHAPE, Calls(UNRECORDABLE[name]), nn.Linear(4, 2)).double()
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


@pytest.mark.parametrize("compiled_first", [True, False])
def test_a_checkpoint_of_either_stepper_resumes_on_the_other(tmp_path, compiled_first):
    recipe = {"checkpoint": tmp_path / "state.npz", "checkpoint_seconds": 0}
    fitted(MLP, epochs=2, compile=compiled_first, **recipe)
    curves = [fitted(MLP, epochs=4, compile=not compiled_first, **options).history for options in (recipe, {})]
    np.testing.assert_allclose(*([epoch["train_loss"] for epoch in curve] for curve in curves), rtol=1e-6)


@pytest.mark.parametrize("model_class", [Linear, NLinear, DLinear, QuLTSF])
def test_medium_precision_rounds_the_gradients_a_little_and_leaves_forecasts_alone(model_class, monkeypatch):
    monkeypatch.setattr(dense, "has_unused_bfloat16", lambda: True)
    model = model_class(trainer=GradientTrainer(precision="float32"))
    model.start(SHAPE)
    before, moved = model.predict(TRAIN.inputs), {}
    for precision in ("highest", "medium"):
        network = model.initial_network(SHAPE)
        stepper = TorchStepper(network, TRAIN, Optimiser("sgd", (0, 0), "mean", precision), len(TRAIN))
        stepper.run_epoch(np.arange(len(TRAIN)), 1.0)
        moved[precision] = parameters_to_vector(network.parameters()) - parameters_to_vector(model.network.parameters())
    assert 1e-5 < (moved["medium"] - moved["highest"]).norm() / moved["highest"].norm() < 0.02
    np.testing.assert_array_equal(model.predict(TRAIN.inputs), before)
