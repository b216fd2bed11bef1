"""Criteria against torch and scikit-learn, on both trainers, and in early stopping, tuning and stored models."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn import metrics
from sklearn.tree import DecisionTreeRegressor
from torch import nn
from torch.nn import functional

import qbench
from qbench._fitting import pipeline
from qbench._fitting.criterion import criterion_label
from qbench._report.figures.run_plots import curve_plot
from qbench._runs.key import code_checksum, effective_config
from qbench.config import run_config, use_folders
from qbench.data.windows import Shape, Windows
from qbench.errors import RunFailed, UserError
from qbench.models.network import on_flat_windows
from qbench.training._compiled.stepper import CompiledStepper
from qbench.training.gradient import GradientTrainer
from qbench.training.steps import TorchStepper

SHAPE = Shape(3, 2, ("a", "b"), (0, 1))
SHORT = ["trainer.epochs=3", "trainer.batch_size=16"]


def pinball(forecast, target):
    return 0.5 * (forecast - target).abs() + 0.4 * (target - forecast) * (target != forecast)


IN_TORCH = {
    "mse": functional.mse_loss,
    "mae": functional.l1_loss,
    "huber": lambda forecast, target: functional.huber_loss(forecast, target, delta=0.5),
    "pinball": lambda forecast, target: pinball(forecast, target).mean(),
}


def windows_with_ties():
    """A network that starts at zero meets errors of zero, and of just Huber's threshold."""
    random = np.random.default_rng(0)
    return Windows(random.normal(size=(21, 3, 2)), random.choice([0.0, 0.0, 0.5, -0.5, 0.2, -2.0], (21, 2, 2)), SHAPE)


def zero_network():
    network = on_flat_windows(SHAPE, nn.Linear(6, 4)).double()
    for weight in network.parameters():
        nn.init.zeros_(weight)
    return network


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).exponential(size=300)
    return qbench.load_dataset(pd.DataFrame({"y": values}), lookback=2)


@pytest.mark.parametrize("loss", ["sum", "mean"])
@pytest.mark.parametrize("way", ["compiled", "torch", "function"])
@pytest.mark.parametrize("name", list(IN_TORCH))
def test_steps_equal_those_of_a_plain_torch_loop(name, way, loss):
    train, ours, theirs = windows_with_ties(), zero_network(), zero_network()
    criterion = IN_TORCH[name] if way == "function" else name
    settings = {"quantile": 0.9, "huber_threshold": 0.5, "loss": loss, "compile": way != "torch"}
    stepper = GradientTrainer(criterion=criterion, optimiser="sgd", batch_size=10, **settings).stepper(ours, train)
    assert isinstance(stepper, CompiledStepper if way == "compiled" else TorchStepper)
    found = stepper.run_epoch(np.arange(21), 0.1)

    inputs, targets = torch.tensor(train.inputs), torch.tensor(train.targets)
    optimiser = torch.optim.SGD(theirs.parameters(), 0.1)
    total = 0.0
    for batch in torch.arange(21).split(10):
        optimiser.zero_grad()
        mean = IN_TORCH[name](theirs(inputs[batch]), targets[batch])
        (mean * (4 if loss == "sum" else 1)).backward()
        optimiser.step()
        total += mean.item() * len(batch)
    assert found == pytest.approx(total / 21, rel=1e-12)
    for mine, expected in zip(ours.parameters(), theirs.parameters(), strict=True):
        np.testing.assert_allclose(mine.detach(), expected.detach(), atol=1e-13)
    assert stepper.score(train) == pytest.approx(IN_TORCH[name](theirs(inputs), targets).item(), rel=1e-12)


@pytest.mark.parametrize("compiled", [True, False])
def test_scores_equal_scikit_learns(compiled):
    train = windows_with_ties()
    actual, zeros = train.targets.ravel(), np.zeros(train.targets.size)
    expected = {
        "mae": metrics.mean_absolute_error(actual, zeros),
        "pinball": metrics.mean_pinball_loss(actual, zeros, alpha=0.9),
    }
    for name, value in expected.items():
        stepper = GradientTrainer(criterion=name, quantile=0.9, compile=compiled).stepper(zero_network(), train)
        assert stepper.score(train) == pytest.approx(value, rel=1e-12)


def test_pinball_forecasts_its_quantile_and_tuning_and_early_stopping_follow_it(data):
    own = ["model=linear", "trainer=early_stopping", "trainer.criterion=pinball", "trainer.quantile=0.9"]
    config = run_config([*data.overrides, *own, "protocol=fair", "protocol.trials=3", "protocol.fewest_windows=0"])
    result = pipeline.run(config.with_values({"protocol.refit": False}), data.series)
    (fitted,), (task,) = result.fits, result.tasks
    scaled = fitted.scaler.apply(task.values)
    train, validation = (task.layout.windows(scaled, part) for part in (task.train, task.validation))
    assert np.mean(train.targets < fitted.model.predict(train.inputs)) == pytest.approx(0.9, abs=0.06)
    forecasts = fitted.model.predict(validation.inputs)
    loss = metrics.mean_pinball_loss(validation.targets.ravel(), forecasts.ravel(), alpha=0.9)
    assert min(epoch["validation_loss"] for epoch in fitted.model.history) == pytest.approx(loss)
    assert min(trial["validation_loss"] for trial in result.trials) == pytest.approx(loss)
    legend = curve_plot(fitted.model.history, "", loss=criterion_label(config.trainer)).axes[0].get_legend()
    assert legend.get_texts()[0].get_text() == "train pinball loss at 0.9"


@pytest.mark.parametrize("criterion", [lambda f, t: (f - t).abs(), nn.L1Loss(), nn.L1Loss, functional.l1_loss])
def test_a_function_from_python_trains_and_refits_like_the_built_in_one(data, criterion):
    ours, built_in = (qbench.fit("linear", data, criterion=one, overrides=SHORT) for one in (criterion, "mae"))
    pd.testing.assert_frame_equal(ours.forecast(data, refit=True), built_in.forecast(data, refit=True))


def test_the_rows_of_a_table_may_each_have_a_criterion(data):
    own = {"own": {"trainer.criterion": lambda f, t: (f - t).abs()}, "mae": {"trainer.criterion": "mae"}}
    models = dict.fromkeys(["own", "mae", "mse"], "linear")
    cells = qbench.compare(models, data, seeds=1, metrics=["mae"], overrides=SHORT, row_overrides=own).cells
    errors = cells.set_index("model")["value"]
    assert errors["own"] == pytest.approx(errors["mae"]) != errors["mse"]


def test_a_function_that_cannot_be_saved_is_named_and_only_a_refit_needs_it(data, tmp_path, caplog, monkeypatch):
    model = qbench.fit("linear", data, criterion=lambda f, t: (f - t).abs(), overrides=SHORT)
    model.save(tmp_path / "model")
    assert "The criterion lambda is not saved" in caplog.text
    monkeypatch.setattr("qbench.system._function_names._IN_MEMORY", {})  # as in another process
    loaded = qbench.load_model(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.forecast(data), model.forecast(data))
    with pytest.raises(UserError, match="could not be stored"):
        loaded.forecast(data, refit=True)


def test_a_dotted_path_is_in_the_key_and_is_stored_for_refits(data, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = tmp_path / "own/own_losses.py"
    source.parent.mkdir()
    source.write_text("def loss(forecast, target):\n    return (forecast - target).abs()\n")
    overrides = [*SHORT, "trainer.criterion=own_losses.loss"]
    data = replace(data, config_dirs=use_folders([source.parent]))
    model = qbench.fit("linear", data, overrides=overrides)
    model.save(tmp_path / "model")
    expected, checksum = model.forecast(data, refit=True), code_checksum(model.fitted.config)
    source.write_text("def loss(forecast, target):\n    return (forecast - target) ** 4\n")
    del sys.modules["own_losses"]
    assert code_checksum(model.fitted.config) != checksum
    pd.testing.assert_frame_equal(qbench.load_model(tmp_path / "model").forecast(data, refit=True), expected)


def test_the_defaults_are_left_out_of_a_key():
    assert not {"criterion", "quantile", "huber_threshold"} & set(
        effective_config(run_config(["model=mlp"]))["trainer"]
    )
    assert effective_config(run_config(["model=mlp", "trainer.criterion=mae"]))["trainer"]["criterion"] == "mae"


@pytest.mark.parametrize(
    ("criterion", "overrides", "message"),
    [
        ("pinbal", [], "pinball"),
        ("pinball", ["trainer.quantile=90"], "trainer.quantile"),
        ("pinball", ["trainer.quantile=1"], "between 0 and 1"),
        ("huber", ["trainer.huber_threshold=0"], "trainer.huber_threshold"),
        ("nowhere.loss", [], "Cannot import"),
        ("math.pi", [], "not a function"),
        (lambda f: f, [], "failed on tensors of shape"),
        (lambda f, t: np.abs(f.numpy() - t.numpy()), [], "uses torch's operations"),
        (lambda f, t: 1.0, [], "returned float"),
        (lambda f, t: (f.flatten() - t).abs(), [], "returned shape"),
        (lambda f, t: (f - t).detach(), [], "No gradient"),
    ],
)
def test_a_bad_criterion_is_refused(data, criterion, overrides, message):
    with pytest.raises(UserError, match=message):
        qbench.fit("linear", data, criterion=criterion, overrides=[*SHORT, *overrides])


def test_a_criterion_that_gives_nan_is_named(data):
    with pytest.raises(RunFailed, match="The criterion lambda must have a finite value"):
        qbench.fit("linear", data, criterion=lambda f, t: (f - 100).log(), overrides=SHORT)


def test_what_is_ignored_is_said(data, caplog):
    qbench.fit("least_squares", data, criterion="mae")
    assert "least_squares has no gradient trainer, so it ignores trainer.criterion=mae" in caplog.text
    qbench.fit("linear", data, overrides=[*SHORT, "trainer.quantile=0.9"])
    assert "trainer.quantile has no effect without trainer.criterion=pinball" in caplog.text


def test_a_model_with_an_option_of_that_name_gets_it(data):
    tree = qbench.fit(DecisionTreeRegressor(max_depth=1), data, criterion="absolute_error")
    assert tree.fitted.config.model["criterion"] == "absolute_error"
