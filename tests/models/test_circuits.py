"""`Forecaster.circuits` gives QNodes that PennyLane's tools take, and `load_model` takes another back end."""

import numpy as np
import pandas as pd
import pennylane as qml
import pytest
import torch
from torch import nn

import qbench
from qbench.errors import UserError
from qbench.quantum.layer import CircuitLayer

pytestmark = pytest.mark.slow

SHORT = ["trainer.epochs=1", "trainer.batch_size=32", "trainer.compile=false", "trainer.learning_rate=0.05"]
WINDOW = np.array([0.3, 0.8, 0.1, 0.6])


@pytest.fixture(scope="module")
def data():
    values = 2 + np.sin(np.arange(70) / 3) + np.random.default_rng(0).normal(0, 0.1, 70)
    return qbench.load_dataset(pd.DataFrame({"y": values}), lookback=4)


def assert_pennylane_takes(node, exports=True):
    inputs = node.example_input
    assert "┤" in qml.draw(node)(inputs)
    assert qml.specs(node)(inputs)["resources"].num_gates > 0
    if exports:
        program = qml.to_openqasm(node)(inputs)
        assert program.startswith("OPENQASM 2.0")
        assert "tensor" not in program


def flat(results):
    return np.hstack([np.ravel(part) for part in results]) if isinstance(results, list | tuple) else np.ravel(results)


def named_wires(inputs, a, b):
    qml.RY(inputs[:, 0] * a[0], "top")
    qml.RX(torch.sin(inputs[:, 3]) + b, "bottom")
    qml.CRY(a[1], ["top", "bottom"])
    return [qml.expval(qml.Z("top")), qml.var(qml.Z("bottom"))]


class OwnLayer(nn.Module):
    def __init__(self, shape):
        super().__init__()
        node = qml.QNode(named_wires, qml.device("default.qubit", wires=["bottom", "top"]))
        self.quantum = qml.qnn.TorchLayer(node, {"a": 2, "b": 1})

    def forward(self, inputs):
        return self.quantum(inputs.flatten(1)).sum(1)[:, None, None]


class BareQNode(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.angles = nn.Parameter(torch.rand(1, 4))

        @qml.qnode(qml.device("default.qubit", wires=4))
        def node(weights, x):
            qml.AngleEmbedding(x, wires=range(4))
            qml.BasicEntanglerLayers(weights, wires=range(4))
            return qml.expval(qml.Z(0))

        self.node = node

    def forward(self, inputs):
        return self.node(self.angles, x=inputs.flatten(1))[:, None, None]


@pytest.mark.parametrize(
    ("model", "options", "names"),
    [
        ("hqnn", {}, ["circuit_0", "circuit_1"]),
        ("qultsf", {"n_qubits": 2, "depth": 1, "revin": True}, ["circuit"]),
        ("qrnn", {"n_qubits": 3, "reset": True}, ["circuit"]),
        ("qlstm", {"n_qubits": 2, "depth": 1}, ["to_hidden", "to_output", *(f"gates_{n}" for n in range(4))]),
        (OwnLayer, {}, ["quantum"]),
    ],
)
def test_each_circuit_gives_what_its_layer_gives_in_the_network(data, model, options, names):
    forecaster = qbench.fit(model, data, overrides=SHORT, **options)
    circuits = forecaster.circuits()
    assert list(circuits) == names
    network = forecaster.fitted.model.network
    layers = [part for part in network.modules() if isinstance(part, CircuitLayer | qml.qnn.TorchLayer)]
    seen = {}
    for layer in layers:
        layer.register_forward_hook(lambda part, inputs, output: seen.update({part: (inputs[0][0], output[0])}))
    forecaster.predict(1 + WINDOW[None, :, None])
    for layer, node in zip(layers, circuits.values(), strict=True):
        inputs, output = seen[layer]
        np.testing.assert_allclose(flat(node(inputs.tolist())), output, atol=1e-10)
    assert_pennylane_takes(node, exports="reset" not in options)  # PennyLane cannot export a reset


@pytest.mark.parametrize(("model", "options"), [("qnn", {"depth": 1, "encoding": "arc"}), (BareQNode, {})])
def test_a_network_that_is_all_circuit_gives_its_forecast(data, model, options):
    forecaster = qbench.fit(model, data, overrides=SHORT, **options)
    (node,) = forecaster.circuits().values()
    np.testing.assert_allclose(flat(node(WINDOW)), forecaster.fitted.predict_scaled(WINDOW[None, :, None]).ravel())
    assert_pennylane_takes(node)
    inputs = torch.tensor(WINDOW, requires_grad=True)
    sum(torch.as_tensor(part) for part in qml.pytrees.flatten(node(inputs))[0]).backward()
    assert inputs.grad.any()
    with pytest.raises(UserError, match="one vector of 4 values"):
        node([0.1, 0.2])


@qml.set_shots(20_000)
@qml.transform(lambda tape: ([tape.copy(operations=[*tape.operations, qml.X(0)])], lambda results: results[0]))
@qml.qnode(qml.device("default.qubit", wires=1), interface="torch")
def sampled_and_flipped(inputs, weights):
    qml.RY(inputs[0] * weights[0] / 4, 0)
    return qml.expval(qml.Z(0))


def test_a_users_qnode_keeps_its_shots_and_transforms(data):
    options = {"circuit": f"{__name__}.sampled_and_flipped", "weight_shape": [1], "head": False}
    forecaster = qbench.fit("_custom_circuit", data, overrides=[*SHORT, "trainer.steps_per_epoch=1"], **options)
    node = forecaster.circuits()["circuit"]
    (weight,) = forecaster.fitted.model.state().values()
    assert node.shots.total_shots == 20_000
    assert node(WINDOW) == pytest.approx(-np.cos(WINDOW[0] * weight.item() / 4), abs=0.03)
    assert_pennylane_takes(node)


def test_the_kernels_embedding_gives_its_forecast(data):
    forecaster = qbench.fit("qft_krr", data)
    model, node = forecaster.fitted.model, forecaster.circuits()["embedding"]
    fidelities = [abs(np.vdot(node(WINDOW), node(other))) ** 2 for other in model.fitted["inputs"]]
    np.testing.assert_allclose(fidelities @ model.fitted["dual"], model.predict(WINDOW[None, :, None]).ravel(), 1e-6)
    assert_pennylane_takes(node)


@pytest.mark.parametrize("readout", ["swap", "hadamard"])
def test_the_vqls_test_gives_its_forecast(data, readout):
    forecaster = qbench.fit("vqls", data, readout=readout, max_evaluations=10)
    model, circuits = forecaster.fitted.model, forecaster.circuits()
    result = circuits[f"{readout}_test"](WINDOW)
    overlap = np.sqrt(result) if readout == "swap" else result
    assert model.scale * np.linalg.norm(WINDOW) * overlap == pytest.approx(model.predict(WINDOW[None, :, None]).item())
    assert abs(circuits["ansatz"](WINDOW) @ WINDOW[::-1]) == pytest.approx(abs(overlap) * np.linalg.norm(WINDOW))
    for node in circuits.values():
        assert_pennylane_takes(node)


@pytest.mark.parametrize(("model", "options"), [("least_squares", {}), ("mlp", {}), ("qnn", {"classical": True})])
def test_a_classical_model_has_none(data, model, options):
    assert qbench.fit(model, data, overrides=SHORT, **options).circuits() == {}


@pytest.mark.parametrize("model", ["hqnn", "dressed_qnn", "qft_krr"])
def test_a_loaded_model_forecasts_the_same_on_another_back_end(data, model, tmp_path):
    trained = qbench.fit(model, data, overrides=SHORT)
    trained.save(tmp_path / "model")
    loaded = qbench.load_model(tmp_path / "model", backend="lightning.qubit")
    assert loaded.fitted.model.backend.device == "lightning.qubit"
    pd.testing.assert_frame_equal(loaded.forecast(data, level=50), trained.forecast(data, level=50), rtol=1e-7)
    assert loaded.circuits().keys() == trained.circuits().keys()
    with pytest.raises(UserError, match=r"lightning\.qubit"):
        qbench.load_model(tmp_path / "model", backend="lightning")
