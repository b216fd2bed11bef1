"""The layers that the long-horizon networks share: the moving average, RevIN and bfloat16 products."""

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils import parameters_to_vector

from qbench.models._linear.dlinear import DLinear, moving_average
from qbench.models._linear.linear import Linear
from qbench.models._linear.nlinear import NLinear
from qbench.models._neural import bfloat16_dense as dense
from qbench.models._quantum.qultsf import QuLTSF
from qbench.training.gradient import GradientTrainer
from qbench.training.steps import Optimiser, TorchStepper
from tests.helpers.small_fits import SHAPE, TRAIN, fitted


@pytest.mark.parametrize("length", [1, 5, 25])
def test_the_moving_average_equals_average_pooling_over_repeated_edges(length):
    rows = torch.randn(3, 12, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    padded = nn.functional.pad(rows, (length // 2, length // 2), mode="replicate")
    torch.testing.assert_close(moving_average(rows, length), nn.functional.avg_pool1d(padded, length, stride=1))


def test_instance_normalisation_makes_forecasts_follow_a_shift_of_the_inputs():
    model = fitted(QuLTSF, {"n_qubits": 2, "revin": True})
    np.testing.assert_allclose(model.predict(TRAIN.inputs + 50), model.predict(TRAIN.inputs) + 50)


@pytest.mark.slow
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
