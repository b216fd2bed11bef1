"""A fit saves its progress, and goes on from it."""

import json

import numpy as np
import pytest

from qbench.errors import UserError
from qbench.models._neural.mlp import MLP
from qbench.training.checkpoint import Checkpoint
from qbench.training.gradient import GradientTrainer
from tests.helpers.small_fits import fitted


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


@pytest.mark.parametrize("compiled_first", [True, False])
def test_a_checkpoint_of_either_stepper_resumes_on_the_other(tmp_path, compiled_first):
    recipe = {"checkpoint": tmp_path / "state.npz", "checkpoint_seconds": 0}
    fitted(MLP, epochs=2, compile=compiled_first, **recipe)
    curves = [fitted(MLP, epochs=4, compile=not compiled_first, **options).history for options in (recipe, {})]
    np.testing.assert_allclose(*([epoch["train_loss"] for epoch in curve] for curve in curves), rtol=1e-6)


def test_each_epoch_is_appended_to_a_curve_file_and_a_fit_survives_one_that_cannot_be_written(tmp_path):
    history = fitted(MLP, checkpoint=tmp_path / "new" / "state.npz").history
    lines = (tmp_path / "new" / "state.curve").read_text().splitlines()
    assert list(map(json.loads, lines)) == [{"epoch": i + 1, **entry} for i, entry in enumerate(history)]
    (tmp_path / "state.curve").mkdir()
    assert len(fitted(MLP, checkpoint=tmp_path / "state.npz").history) == 3
