"""A user's own model is scored only if it is sound, and then forecasts the same for good."""

import shutil
import sys

import numpy as np
import pytest

import qbench
from qbench.errors import UserError
from tests.helpers.folders import CASES

WINDOW = np.array([[[45.0], [50.0], [55.0]]])
MODULE = """
import random
import numpy as np
import torch
from torch import nn
{top}

class Net(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.head, self.gate, self.memory = nn.Linear(3, 1), nn.Parameter(torch.zeros(1)), 0.0
        {init}

    def forward(self, x):
        x = x.flatten(1)
        {forward}
        return self.head(x).reshape(-1, 1, 1)
"""


@pytest.fixture
def fit(tmp_path, monkeypatch, request):
    monkeypatch.setattr(sys, "path", sys.path[:])
    name = f"own{abs(hash(request.node.name))}"

    def fitted(module=None, epochs=2, **code):
        (tmp_path / f"{name}.py").write_text(MODULE.format(**{"top": "", "init": "", "forward": "", **code}))
        data = qbench.load_dataset("file", path=CASES / "plain.csv", lookback=3, config_dirs=[CASES / "own", tmp_path])
        overrides = [f"trainer.epochs={epochs}", "trainer.learning_rate=0.05"]
        return qbench.fit("mod", data, module=module or f"{name}.Net", overrides=overrides)

    fitted.file = tmp_path / f"{name}.py"
    return fitted


@pytest.mark.slow
@pytest.mark.parametrize("module", ["NextWindow", "TimeFirst"])
def test_a_module_that_reads_other_windows_is_refused_before_training(cli, home, module):
    data = ["dataset=file", f"dataset.path={CASES / 'plain.csv'}", "dataset.lookback=3"]
    printed = cli("run", "-cd", CASES / "own", "model=mod", f"model.module=modules.{module}", *data, code=2)
    assert "depends on the other windows" in printed
    assert "batch_first" in printed
    assert not (home / "work").exists()


@pytest.mark.parametrize(
    ("forward", "message"),
    [
        ("x = x + self.gate * x.roll(-1, 0)", "depends on the other windows"),  # only once it is trained
        ("x = x / x.abs().max()", "depends on the other windows"),
        ("x = x + 0.01 * len(x)", "depends on the other windows"),
        ("x = x + 0.1 * torch.randn_like(x) + x.mean(0)", "depends on the other windows"),
        ("self.memory = 0.5 * self.memory + x.mean().item(); x = x + self.memory", "hidden state"),
        ("x = x.squeeze().flatten(1)", "one window alone"),
    ],
)
def test_other_ways_to_depend_on_the_batch_are_refused(fit, forward, message):
    with pytest.raises(UserError, match=message):
        fit(forward=forward)


def test_batch_normalisation_and_dropout_are_sound(fit):
    assert fit(init="self.mix = nn.Sequential(nn.BatchNorm1d(3), nn.Dropout())", forward="x = self.mix(x)").predict(
        WINDOW
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        {"module": "modules.RandomFeatures"},
        {"init": "self.shift = random.random()", "forward": "x = x + self.shift"},
        {"top": "SHIFT = np.random.rand() + torch.rand(1).item()", "forward": "x = x + SHIFT"},
    ],
)
def test_random_numbers_are_the_same_in_every_fit_and_after_loading(fit, tmp_path, code):
    one, other = fit(**code), fit(**code)
    one.save(tmp_path / "model")
    assert one.predict(WINDOW) == other.predict(WINDOW) == qbench.load_model(tmp_path / "model").predict(WINDOW)


def test_a_model_that_would_load_as_another_is_not_saved(fit, tmp_path):
    model = fit(init="self.shift = np.random.default_rng().uniform(1, 100)", forward="x = x * self.shift")
    with pytest.raises(UserError, match="once it is saved and loaded"):
        model.save(tmp_path / "model")
    with pytest.raises(UserError, match="no readable qbench model"):
        qbench.load_model(tmp_path / "model")


@pytest.mark.slow
def test_two_models_keep_their_own_versions_of_one_package_whatever_is_there_now(fit, tmp_path):
    (package := tmp_path / "own_parts").mkdir()
    (package / "__init__.py").write_text("")
    (package / "inner.py").write_text("from .values import SHIFT\n")
    expected = []
    for shift in (1, 22):
        (package / "values.py").write_text(f"SHIFT = {shift}\n")
        model = fit(forward="import own_parts.inner; x = x + own_parts.inner.SHIFT")
        model.save(tmp_path / f"model{shift}")
        expected.append(model.predict(WINDOW).item())
        for name in [name for name in sys.modules if name.startswith("own_parts")]:
            del sys.modules[name]
    shutil.rmtree(package)
    fit.file.write_text("raise SystemExit")
    models = [qbench.load_model(tmp_path / f"model{shift}") for shift in (1, 22)]
    assert [model.predict(WINDOW).item() for model in models] == expected
    assert expected[0] != expected[1]
