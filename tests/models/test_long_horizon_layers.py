"""The layers that the long-horizon networks share: the moving average, RevIN and dense layers."""

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils import parameters_to_vector

from qbench.data.windows import Shape
from qbench.models._linear.dlinear import DLinear, moving_average
from qbench.models._linear.linear import Linear
from qbench.models._linear.nlinear import NLinear
from qbench.models._neural import bfloat16_dense as dense
from qbench.models._quantum.qultsf import QuLTSF
from qbench.training import _products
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


@pytest.mark.parametrize(("precision", "least", "most"), [("highest", 0, 1e-6), ("medium", 1e-5, 2e-3)])
@pytest.mark.parametrize("by_column", [False, True])
def test_a_large_product_and_its_derivatives_are_torchs(precision, least, most, by_column, monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)
    monkeypatch.setattr(_products, "has_only_avx2", lambda: True)
    for module in (dense, _products):
        monkeypatch.setattr(module, "has_unused_bfloat16", lambda: False)
    random = torch.Generator().manual_seed(0)
    bias, left, right = (torch.randn(shape, generator=random) for shape in ([170], [150, 160], [160, 170]))
    if by_column:
        left, right = left.T.contiguous().T, right.T.contiguous().T

    def derivatives(function, *factors):
        factors = [factor.requires_grad_() for factor in factors]
        result = function(*factors)
        first = torch.autograd.grad(result.square().sum(), factors, create_graph=True)
        return result, *first, *torch.autograd.grad(first[1].square().sum(), factors)

    expected = derivatives(torch.addmm, bias.double(), left.double(), right.double())
    with _products.fast_products(precision):
        found = derivatives(dense.affine, bias, left, right)
    for ours, theirs in zip(found, expected, strict=True):
        assert least <= (ours - theirs).norm() / theirs.norm() < most


def test_outside_the_trainer_a_large_layer_works_with_torch_func():
    layer, rows = dense.Dense(200, 200), torch.ones(2, 200, 200)
    torch.testing.assert_close(torch.func.vmap(layer)(rows), nn.functional.linear(rows, layer.weight, layer.bias))


def test_a_layer_with_few_inputs_is_torchs_linear_layer():
    layer, rows = dense.FewInputsLinear(3, 9), torch.linspace(-1, 2, 15).reshape(5, 3)
    results = layer(rows), nn.functional.linear(rows, layer.weight, layer.bias)
    torch.testing.assert_close(*results)
    torch.testing.assert_close(*(torch.autograd.grad(result.square().sum(), layer.weight) for result in results))


def test_a_precision_that_other_code_sets_in_torch_does_not_round_forecasts_to_integers(monkeypatch):
    monkeypatch.setattr(torch, "get_float32_matmul_precision", lambda: "medium")
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)
    monkeypatch.setattr(_products, "has_only_avx2", lambda: True)
    monkeypatch.setattr(dense, "has_unused_bfloat16", lambda: False)
    model = Linear(trainer=GradientTrainer(precision="float32"))
    model.start(Shape(160, 160, ("a",), (0,)))
    inputs = np.random.default_rng(0).normal(size=(200, 160, 1))
    weight, bias = (part.astype(float) for part in model.state().values())
    np.testing.assert_allclose(model.predict(inputs)[:, :, 0], inputs[:, :, 0] @ weight.T + bias, atol=1e-5)
