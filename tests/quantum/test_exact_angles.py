"""An accelerated layer equals plain PennyLane where an angle meets a tie, an exact multiple or its type's limits."""

import copy
import math

import pennylane as qml
import pytest
import torch
import torch.nn.functional as F

import qbench

pytestmark = pytest.mark.slow

# For each, the angle as a function of the inputs and the weights, and the inputs.
ANGLES = {
    "tied maxima": (lambda x, w: torch.arccos((x / x.abs().max()).detach())[0], [0.7, 0.7, 0.7, 0.2]),
    "the gradient of tied maxima": (lambda x, w: x.max() * w[1], [0.7, 0.7, 0.7, 0.2]),
    "a comparison with the maximum": (lambda x, w: math.pi * (x[0] >= x.max()), [0.1, 0.1, 0.1, 0.05]),
    "a comparison with the mean": (lambda x, w: math.pi * (x[0] > x.mean()), [0.1] * 12),
    "remainder": (lambda x, w: 30 * (x[0] % 0.1), [1.0]),
    "floor division": (lambda x, w: x[0].detach() // 0.1, [1.0]),
    "fmod": (lambda x, w: 30 * torch.fmod(x[0], 0.1), [1.0]),
    "a product and then a sum": (lambda x, w: 1e9 * (x[0] * 10 + x[1]), [0.1, -1.0]),
    "a conversion": (lambda x, w: (x[0].double() + 1.7e9) % 60 / 20, [30.0]),
    "a huge angle in float64": (lambda x, w: x[0].double() + 1.7e9, [30.0]),
    "a huge angle": (lambda x, w: x[0], [3e30]),
    "a huge constant": (lambda x, w: 1.7e9 + 0.3, [1.0]),
    "softplus": (lambda x, w: F.softplus(x[0]).log(), [-17.0]),
    "log1p": (lambda x, w: 1e6 * x[0].log1p(), [1e-6]),
    "expm1": (lambda x, w: 1e6 * x[0].expm1(), [1e-6]),
    "sinh": (lambda x, w: 1e6 * x[0].sinh(), [1e-6]),
    "a clamp between equal bounds": (lambda x, w: x[0].clamp(x[1], x[2]), [0.1, 0.5, 0.5]),
    "a clamp between crossed bounds": (lambda x, w: x[0].clamp(x[1], x[2]), [0.1, 0.7, 0.5]),
}


def assert_equals_plain(gates, values, dtype):
    """Compare the probabilities after `gates(inputs, weights)` and a trained layer, and both their gradients."""

    def circuit(inputs, weights):
        gates(inputs, weights)
        qml.BasicEntanglerLayers(weights[None], [0, 1], qml.RY)
        return qml.probs([0, 1])

    node = qml.QNode(circuit, qml.device("default.qubit", wires=2))
    plain = qml.qnn.TorchLayer(node, {"weights": 2}, {"weights": torch.tensor([0.4, 1.3])}).to(dtype)
    results = []
    for layer in (qbench.accelerate(copy.deepcopy(plain)), plain):
        inputs = torch.tensor(values, dtype=dtype, requires_grad=True)
        outputs = layer(inputs)
        loss = (outputs * torch.arange(4)).sum()
        results.append([outputs, *torch.autograd.grad(loss, [inputs, layer.weights], materialize_grads=True)])
    # PennyLane rounds some gates to float32 whatever the inputs are.
    torch.testing.assert_close(*results, atol=2e-6, rtol=1e-5)


@pytest.fixture(params=[torch.float32, torch.float64], ids=["float32", "float64"])
def dtype(request):
    return request.param


@pytest.mark.parametrize("name", ANGLES)
def test_an_angle_is_compiled_and_equals_pennylanes(name, dtype, caplog):
    angle, values = ANGLES[name]
    assert_equals_plain(lambda x, w: qml.RY(angle(x, w), 0), values, dtype)
    assert not caplog.text


def test_a_circuit_that_runs_a_window_at_a_time_keeps_an_angle_in_float64(caplog):
    assert_equals_plain(lambda x, w: qml.RY(x.sort().values[0].double() + 1.7e9, 0), [30.0, 31.0], torch.float32)
    assert "sort" in caplog.text


@pytest.mark.parametrize(
    "values", [[0.5, 0.5, -0.5, 0.5], [0, 1.000008, 0, 0], [0, 1.00002, 0, 0], [1, 2, 3, 4.0]], ids=str
)
@pytest.mark.parametrize("by_hand", [False, True])
def test_amplitudes_are_normalised_only_where_pennylane_does_so(values, by_hand, dtype, caplog):
    def gates(inputs, _weights):
        qml.AmplitudeEmbedding(inputs / inputs.norm() if by_hand else inputs, [0, 1], normalize=True)

    assert_equals_plain(gates, values, dtype)
    assert not caplog.text


POWERS = {
    "of a constant phase": lambda x, w: qml.pow(qml.PhaseShift(4.0, 0), 0.5),
    "of an input": lambda x, w: qml.pow(qml.PhaseShift(x[0].detach(), 0), 0.5),
    "of a trained angle": lambda x, w: qml.pow(qml.PhaseShift(x[0] + w[0], 0), 0.5),
    "under a control": lambda x, w: qml.ctrl(qml.pow(qml.RZ(2 * x[0].detach(), 0), 0.5), 1),
    "whole, and inverted": lambda x, w: qml.adjoint(qml.pow(qml.CRX(x[0] * w[0], [1, 0]), 3)),
}


@pytest.mark.parametrize("name", POWERS)
def test_a_power_of_a_gate_equals_pennylanes(name):
    assert_equals_plain(lambda x, w: [qml.H(0), qml.H(1), POWERS[name](x, w)], [4.0], torch.float64)
