"""Modules with TorchLayers in them, in a run and through `accelerate`, against the same modules on PennyLane."""

import copy
import io
import pickle
import pickletools
import subprocess
import sys
from collections import UserList
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
import torch
from torch import nn

import qbench
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.quantum.torch_layers import follow_backend
from qbench.training._compiled.stepper import CompiledStepper
from tests.helpers import own_circuits
from tests.helpers.circuit_cases import (
    WINDOWS,
    cases,
    layer_of,
    modules,
    ramp_windows,
)
from tests.helpers.own_modules import fitted_module


def outputs_and_gradients(module, inputs):
    inputs = inputs.clone().requires_grad_()
    outputs, trained = module(inputs), [weight for weight in module.parameters() if weight.requires_grad]
    loss = (outputs * torch.arange(outputs.numel()).reshape(outputs.shape) / 9 + 1).sin().sum()
    return outputs, torch.autograd.grad(loss, [inputs, *trained], materialize_grads=True)


def assert_same(ours, theirs, inputs):
    tolerance = 2e-4 if inputs.dtype == torch.float32 else 1e-10
    found = [outputs_and_gradients(module, inputs) for module in (ours, theirs)]
    torch.testing.assert_close(*found, atol=tolerance, rtol=tolerance)


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_qlstm_keeps_its_keys_outputs_and_gradients(dtype, caplog):
    plain = modules.QLSTM(None).to(dtype)
    fast = qbench.accelerate(copy.deepcopy(plain))
    torch.testing.assert_close(fast.state_dict(), plain.state_dict())
    with qml.Tracker(fast.gates[0].device) as tracker:
        assert_same(fast, plain, torch.rand(9, 2, 1, dtype=dtype))
    assert not tracker.totals
    assert not caplog.text


RETURNS = {
    "scalar": lambda w: qml.expval(qml.Z(1)),
    "list of one": lambda w: [qml.expval(qml.Z(1))],
    "probs": lambda w: qml.probs(wires=[2, 0]),
    "mixed list": lambda w: [qml.var(qml.Z(1)), qml.probs(wires=0)],
    "tuple": lambda w: (qml.expval(qml.Z(1)), qml.expval(qml.X(0))),
    "tuple of lists": lambda w: tuple([qml.expval(pauli(i)) for i in range(2)] for pauli in (qml.Z, qml.X)),
    "entropy": lambda w: qml.vn_entropy(wires=[0]),
}


@pytest.mark.parametrize("kind", RETURNS)
@pytest.mark.parametrize("shape", [(3,), (1, 3), (2, 2, 3)], ids=str)
def test_results_have_the_shapes_that_a_torch_layer_gives(kind, shape):
    plain = layer_of(own_circuits.measuring(RETURNS[kind])).double()
    assert_same(qbench.accelerate(copy.deepcopy(plain)), plain, torch.rand(shape, dtype=torch.float64))


def test_an_accelerated_module_can_be_copied_converted_saved_and_loaded():
    shapes = {"first": (2, 3), "second": 2}
    plain, fast = (nn.Sequential(nn.Linear(3, 3), layer_of(cases.two_weights, shapes=shapes)) for _ in range(2))
    qbench.accelerate(fast)(WINDOWS.float())
    torch.save(qbench.accelerate(layer_of(own_circuits.iqp)), stream := io.BytesIO())
    assert torch.load(io.BytesIO(stream.getvalue()), weights_only=False)(WINDOWS).shape == (3, 4, 1)
    twin, before = copy.deepcopy(fast).double(), fast(WINDOWS.float())
    twin.load_state_dict(plain.double().state_dict())
    assert_same(twin, plain, WINDOWS)
    torch.testing.assert_close(fast(WINDOWS.float()), before)
    with torch.inference_mode():
        torch.testing.assert_close(qbench.accelerate(copy.deepcopy(plain))(WINDOWS.clone()), twin(WINDOWS))


class ReadsItsOwner(nn.Module):
    def __init__(self):
        super().__init__()
        self.gain, self.offset = nn.Parameter(torch.rand(3)), 0.1
        self.register_buffer("shift", torch.rand(3))
        self.layer = layer_of(self.circuit)

    def circuit(self, inputs, weights):
        qml.AngleEmbedding(self.gain * inputs + self.shift + self.offset * self.training, wires=range(3))
        return cases.tail(weights)

    def forward(self, inputs):
        return self.layer(inputs)


def test_a_circuit_follows_the_parameters_buffers_and_attributes_of_its_owner(caplog):
    plain = ReadsItsOwner().double()
    fast = qbench.accelerate(copy.deepcopy(plain))
    changes = [lambda m: m.gain.data.mul_(2), lambda m: m.shift.add_(1), nn.Module.eval, nn.Module.train]
    for change in [*changes, lambda m: setattr(m, "offset", 0.7)]:
        change(fast), change(plain)
        assert_same(fast, plain, WINDOWS), assert_same(fast, plain, WINDOWS)
    assert not caplog.text
    for step in range(5):
        fast.offset = plain.offset = step / 3
        assert_same(fast, plain, WINDOWS)
    assert "`self.offset`, which keeps changing" in caplog.text


@pytest.mark.parametrize("copied", [False, True], ids=["in another precision", "copied"])
def test_a_layer_that_has_just_given_up_tracing_can_be_traced_anew(copied, caplog):
    plain = ReadsItsOwner().double()
    fast = qbench.accelerate(copy.deepcopy(plain))
    while "keeps changing" not in caplog.text:
        assert fast.offset < 9
        fast.offset = plain.offset = plain.offset + 1
        fast(WINDOWS)
    if copied:
        assert_same(copy.deepcopy(fast), plain, WINDOWS)
    else:
        assert_same(fast.float(), plain.float(), WINDOWS.float())


def test_a_pickled_module_names_only_released_paths():
    layer = qbench.accelerate(layer_of(own_circuits.iqp))
    layer(WINDOWS)
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(layer)) if isinstance(text, str)}
    modules_named = {text for text in texts if text.startswith("qbench.")}
    assert modules_named == {"qbench.quantum.torch_layers", "qbench.quantum.backends"}


class Owner(nn.Module):
    def __init__(self, angles):
        super().__init__()
        self.gain, self.shift = nn.Parameter(torch.rand(3)), nn.Parameter(torch.rand(3))
        self.fixed3, self.bend = nn.Parameter(torch.rand(3), requires_grad=False), nn.LeakyReLU()
        self.settings, self.long, self.hidden = own_circuits.Slotted(), [0.1] * 300, UserList([self.fixed3])
        self.angles, self.layer = angles, layer_of(self.circuit)

    def circuit(self, inputs, weights):
        qml.AngleEmbedding(self.angles(self, inputs), wires=range(3))
        return cases.tail(weights)

    def forward(self, inputs):
        return self.layer(inputs)


def from_one_vector(module):
    """As optimisers without gradients do. The parameters then share one storage."""
    nn.utils.vector_to_parameters(1.1 * nn.utils.parameters_to_vector(module.parameters()).data, module.parameters())


CHANGES = {
    "one storage": (lambda m, x: m.gain * x + m.shift[0] + m.fixed3, lambda m: m.fixed3.data.add_(1)),
    "getattr": (lambda m, x: getattr(m, f"fixed{3}") * x, lambda m: setattr(m, "fixed3", m.gain)),
    "unfrozen in a library's object": (lambda m, x: m.hidden[0] * x, lambda m: m.requires_grad_()),
    "loaded in a library's object": (lambda m, x: m.hidden[0] * x, from_one_vector),
    "slot": (lambda m, x: m.settings.factor * x, lambda m: setattr(m.settings, "factor", 2)),
    "long list": (lambda m, x: m.long[3] * x, lambda m: m.long.__setitem__(3, 2)),
    "layer's setting": (lambda m, x: m.bend(-x), lambda m: setattr(m.bend, "negative_slope", 2)),
    "function": (lambda m, x: 2 * x, lambda m: setattr(m.layer.qnode, "func", cases.documented)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_trace_never_outlives_what_it_read(name, caplog):
    angles, change = CHANGES[name]
    plain = Owner(angles).double()
    fast = copy.deepcopy(plain)
    from_one_vector(fast), from_one_vector(plain)
    assert_same(qbench.accelerate(fast), plain, WINDOWS)
    change(fast), change(plain)
    assert_same(fast, plain, WINDOWS)
    assert not caplog.text


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize("backend", [FastBackend, PennyLaneBackend])
def test_a_first_call_without_gradients_leaves_later_ones_right(mode, backend, caplog):
    plain = ReadsItsOwner().double()
    follow_backend(ours := copy.deepcopy(plain), backend())
    with mode():
        ours(WINDOWS.clone())
    assert_same(ours, plain, WINDOWS)
    assert not caplog.text


def test_what_stays_on_pennylane_is_named_with_its_reason_and_still_works(caplog):
    class Several(nn.Module):
        def __init__(self):
            super().__init__()
            self.sampled, self.noisy = layer_of(cases.documented, shots=9), layer_of(cases.noisy, "default.mixed")
            self.matrix = layer_of(own_circuits.ON_PENNYLANE["unitary"])

    plain = Several().double()
    fast = qbench.accelerate(copy.deepcopy(plain))
    named = {message.split()[2]: message for message in caplog.messages}
    assert named.keys() == {"sampled", "matrix"}
    assert "shots" in named["sampled"]
    assert "Unitary" in named["matrix"]
    assert_same(fast.matrix, plain.matrix, WINDOWS), assert_same(fast.noisy, plain.noisy, WINDOWS)
    torch.testing.assert_close((9 * fast.sampled(WINDOWS)) % 2, torch.ones(4, 3, dtype=torch.float64))


def test_a_layer_gives_each_window_what_it_gives_it_alone_and_says_if_pennylane_would_not(caplog):
    plain = layer_of(cases.own_norm).double()
    assert_same(qbench.accelerate(copy.deepcopy(plain)), OneByOne(plain), WINDOWS)
    assert "other results than PennyLane" in caplog.text


class OneByOne(nn.Module):
    def __init__(self, layer):
        super().__init__()
        self.layer = layer

    def forward(self, inputs):
        return torch.stack([self.layer(row) for row in inputs])


def test_amplitudes_that_pennylane_would_refuse_give_no_number():
    def circuit(inputs, weights):
        qml.AmplitudeEmbedding(inputs, wires=[0])
        return cases.tail(weights)

    found = qbench.accelerate(layer_of(circuit))(torch.tensor([[0.6, 0.8], [0.6, 0.9]]))
    assert found.isnan().all(1).tolist() == [False, True]


def test_two_threads_can_simulate_at_once():
    node = qml.QNode(lambda inputs, weights: wide(inputs, weights), qml.device("default.qubit", wires=9))
    layer, usual = qbench.accelerate(qml.qnn.TorchLayer(node, {"weights": (3, 9)})).double(), torch.get_num_threads()
    batches = list(torch.rand(8, 200, 9, dtype=torch.float64))
    expected = [outputs_and_gradients(layer, batch) for batch in batches]
    torch.set_num_threads(2)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda batch: outputs_and_gradients(layer, batch), batches))
    torch.set_num_threads(usual)
    torch.testing.assert_close(found, expected, atol=0, rtol=0)


def wide(inputs, weights):
    qml.AngleEmbedding(inputs, wires=range(9))
    qml.BasicEntanglerLayers(weights, wires=range(9))
    return qml.probs(wires=[0, 8])


@pytest.mark.slow
def test_accelerate_imports_neither_hydra_nor_mlflow():
    code = "import qbench, sys; qbench.accelerate; print(*{'hydra', 'mlflow', 'omegaconf'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()


@pytest.mark.slow
def test_the_qlstm_is_compiled_whole_and_trains_as_on_pennylane(caplog):
    ours, theirs = fitted_module(modules.QLSTM, epochs=1), fitted_module(modules.QLSTM, PennyLaneBackend(), epochs=1)
    assert isinstance(ours.trainer.stepper(ours.initial_network(ours.shape), ramp_windows()), CompiledStepper)
    assert ours.history[0]["validation_loss"] == pytest.approx(theirs.history[0]["validation_loss"], rel=1e-6)
    np.testing.assert_allclose(ours.predict(ramp_windows().inputs), theirs.predict(ramp_windows().inputs), atol=1e-6)
    assert not ours.samples_shots
    assert "a window at a time" not in caplog.text
