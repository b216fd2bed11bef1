"""The shortcuts for Linear, NLinear and DLinear, against plain torch modules that follow Zeng et al. 2023."""

import numpy as np
import pytest
import torch
from torch import nn

from qbench.data.windows import Layout, Shape, Windows
from qbench.errors import RunFailed
from qbench.models._linear.dlinear import DLinear
from qbench.models._linear.linear import Linear
from qbench.models._linear.nlinear import NLinear
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import PerChannel
from qbench.training import _products
from qbench.training._affine import stepper as affine_stepper
from qbench.training._affine.stepper import AffineStepper
from qbench.training.gradient import GradientTrainer
from qbench.training.steps import TorchStepper

SHAPE = Shape(13, 7, ("a", "b", "c"), (2, 0))
WALK = np.random.default_rng(0).normal(size=(160, 3)).cumsum(axis=0) / 5
MODELS = [(Linear, {}), (NLinear, {}), *((DLinear, {"moving_average": length}) for length in (2, 5, 6, 13, 25, 40))]


class PapersModel(nn.Module):
    """One of the three models in float64, with a copy of a network's weights."""

    def __init__(self, model, network):
        super().__init__()
        self.model = model
        self.weights = nn.ParameterList(weight.detach().double() for weight in network.parameters())

    def forward(self, inputs):
        rows = inputs[:, :, list(SHAPE.target_positions)].permute(0, 2, 1)
        if isinstance(self.model, DLinear):
            length = self.model.moving_average
            padded = nn.functional.pad(rows, ((length - 1) // 2, length // 2), mode="replicate")
            trend = nn.functional.avg_pool1d(padded, length, stride=1)
            seasonal = nn.functional.linear(rows - trend, *self.weights[:2])
            return (seasonal + nn.functional.linear(trend, *self.weights[2:])).permute(0, 2, 1)
        last = rows[:, :, -1:] if isinstance(self.model, NLinear) else 0
        return (nn.functional.linear(rows - last, *self.weights) + last).permute(0, 2, 1)

    def loss(self, windows, chosen=slice(None)):
        return nn.functional.mse_loss(self(torch.tensor(windows.inputs[chosen])), torch.tensor(windows.targets[chosen]))


@pytest.fixture(autouse=True)
def small_networks_take_the_shortcuts(monkeypatch):
    monkeypatch.setattr(affine_stepper, "FEWEST_MULTIPLICATIONS", 0)
    monkeypatch.setattr(_products, "SHORTEST_INT16_SIDE", 0)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)


def parts(values=WALK, shape=SHAPE, spacing=1):
    layout = Layout(shape, spacing, (0, 1, 0), lead=2)
    return layout.windows(values, range(layout.reach, 110)), layout.windows(values, range(110, 160))


def started(model_class, options, train, **trainer):
    model = model_class(trainer=GradientTrainer(precision="float32", batch_size=16, **trainer), **options)
    network = model.initial_network(train.shape)
    return model.trainer.stepper(network, train), PapersModel(model, network)


def share_off(found, expected):
    return ((found - expected).norm() / expected.norm()).item()


@pytest.mark.parametrize(("model_class", "options"), MODELS)
@pytest.mark.parametrize("optimiser", ["adam", "sgd"])
def test_two_epochs_give_the_weights_and_losses_of_the_papers_model(model_class, options, optimiser):
    train, validation = parts()
    stepper, papers = started(model_class, options, train, optimiser=optimiser, beta1=0.95, loss="mean")
    assert isinstance(stepper, AffineStepper)
    steps = {"adam": torch.optim.Adam(papers.parameters(), 0.01, (0.95, 0.999))}
    steps["sgd"] = torch.optim.SGD(papers.parameters(), 0.01)
    for epoch in range(2):
        order, total = np.random.default_rng(epoch).permutation(len(train)), 0
        for chosen in np.split(order, range(16, len(order), 16)):
            papers.zero_grad()
            loss = papers.loss(train, chosen)
            loss.backward()
            steps[optimiser].step()
            total += loss.item() * len(chosen)
        assert stepper.run_epoch(order, 0.01) == pytest.approx(total / len(order), rel=1e-5)
        assert stepper.score(validation) == pytest.approx(papers.loss(validation).item(), rel=1e-5)
    for ours, theirs in zip(stepper.weights, papers.weights, strict=True):
        assert share_off(ours, theirs) < 1e-5


@pytest.mark.parametrize(("model_class", "options"), [(Linear, {}), (NLinear, {}), (DLinear, {"moving_average": 5})])
@pytest.mark.parametrize(("kind", "most"), [("bfloat16", 0.02), ("int16", 0.002)])
def test_16_bit_gradients_stay_close_on_a_series_far_from_zero(model_class, options, kind, most, monkeypatch):
    monkeypatch.setattr(_products, "has_unused_bfloat16", lambda: kind == "bfloat16")
    monkeypatch.setattr(_products, "has_only_avx2", lambda: kind == "int16")
    train, _ = parts(WALK + 100)
    stepper, papers = started(model_class, options, train, loss="sum")
    with _products.fast_products("medium"):
        _, gradients = stepper.gradients(np.arange(len(train)))
    expected = torch.autograd.grad(papers.loss(train) * SHAPE.n_outputs, list(papers.weights))
    # What is rounded is the product of the slopes and the windows less their last values, whatever the level is.
    inputs, targets = torch.tensor(train.inputs), torch.tensor(train.targets)
    changes = (inputs - inputs[:, -1:])[:, :, SHAPE.target_index]
    rounded = torch.einsum("wht,wlt->hl", 2 * (papers(inputs) - targets) / len(train), changes)
    errors = [(ours - theirs).norm() / rounded.norm() for ours, theirs in zip(gradients, expected, strict=True)]
    assert 1e-5 < max(errors) < most


@pytest.mark.parametrize("level", [0, 1e3, 1e7])
def test_the_validation_loss_is_right_however_small_it_is_beside_the_values(level):
    train, validation = parts((WALK + level).astype("f").astype(float))
    stepper, papers = started(NLinear, {}, train)
    plain = TorchStepper(stepper.network, train, stepper.optimiser, 16)
    for windows in (validation, validation[:1], validation[::3], train):
        # Near 1e7 the forecasts themselves are rounded to whole numbers.
        expected = papers.loss(windows).item() if level < 1e7 else plain.score(windows)
        assert stepper.score(windows) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("lookback", "horizon"), [(1, 1), (1, 4), (4, 1)])
@pytest.mark.parametrize("model_class", [Linear, NLinear, DLinear])
def test_the_shortest_windows_train_as_in_torch(model_class, lookback, horizon):
    train, validation = parts(shape=Shape(lookback, horizon, SHAPE.channels, (0, 1, 2)))
    scores = []
    for compile_ in (True, False):
        stepper, _ = started(model_class, {}, train, optimiser="sgd", compile=compile_)
        assert isinstance(stepper, AffineStepper) == compile_
        scores.append([stepper.run_epoch(np.arange(len(train)), 0.001), stepper.score(validation)])
    assert scores[0] == pytest.approx(scores[1], rel=1e-5)


@pytest.mark.parametrize("compiled", [(True, True), (True, False), (False, True)])
def test_a_fit_resumes_from_the_checkpoint_of_either_stepper(compiled, tmp_path):
    def fit(epochs, compile_, checkpoint):
        options = {"epochs": epochs, "compile": compile_, "checkpoint": checkpoint, "checkpoint_seconds": 0}
        model = DLinear(trainer=GradientTrainer(precision="float32", batch_size=16, **options))
        model.fit(*parts())
        return [epoch["validation_loss"] for epoch in model.history]

    fit(2, compiled[0], tmp_path / "checkpoint.npz")
    assert fit(4, compiled[1], tmp_path / "checkpoint.npz") == pytest.approx(fit(4, False, None), rel=1e-5)


def test_a_loss_that_overflows_fails_the_run():
    trainer = GradientTrainer(precision="float32", optimiser="sgd", learning_rate=1e9, matmul_precision="medium")
    with pytest.raises(RunFailed, match="NaN or infinite"):
        NLinear(trainer=trainer).fit(*parts())


class Clipped(Dense):
    def forward(self, input):
        return super().forward(input).clamp(min=0)


class Doubled(PerChannel):
    def forward(self, inputs):
        return 2 * super().forward(inputs)


def changed(change):
    network = PerChannel(SHAPE, Dense(13, 7))
    change(network)
    return network


@pytest.mark.parametrize(
    "make",
    [
        lambda: PerChannel(SHAPE, Clipped(13, 7)),
        lambda: Doubled(SHAPE, Dense(13, 7)),
        lambda: PerChannel(SHAPE, Dense(13, 8)),
        lambda: PerChannel(Shape(13, 7, SHAPE.channels, (0, 2)), Dense(13, 7)),
        lambda: changed(lambda network: network.shared.bias.requires_grad_(False)),
        lambda: changed(lambda network: network.shared.bias.register_hook(torch.neg)),
        lambda: changed(lambda network: network.shared.register_forward_hook(lambda _, __, out: -out)),
        lambda: changed(lambda network: network.register_parameter("spare", nn.Parameter(torch.ones(1)))),
        lambda: changed(lambda network: nn.utils.parametrizations.weight_norm(network.shared)),
    ],
)
def test_a_network_that_may_compute_something_else_is_trained_by_torch(make):
    assert type(GradientTrainer(precision="float32").stepper(make(), parts()[0])) is TorchStepper


def test_an_edit_to_a_shipped_forward_is_trained_and_not_bypassed(monkeypatch):
    train, _ = parts()
    assert type(started(Linear, {}, train)[0]) is not TorchStepper
    forward = PerChannel.forward
    monkeypatch.setattr(PerChannel, "forward", lambda self, inputs: 1.001 * forward(self, inputs))
    assert type(started(Linear, {}, train)[0]) is TorchStepper


def test_other_losses_and_windows_are_left_to_torch():
    train, _ = parts()
    copied = Windows(train.inputs.copy(), train.targets.copy(), SHAPE)
    assert type(started(Linear, {}, train, criterion="mae")[0]) is TorchStepper
    assert type(started(Linear, {"revin": True}, train)[0]) is TorchStepper
    for windows in (copied, parts(spacing=2)[0]):
        stepper, papers = started(Linear, {}, windows)
        assert type(stepper) is TorchStepper
        assert stepper.gradients(np.arange(9))[0] == pytest.approx(papers.loss(windows, slice(9)).item(), rel=1e-5)
