"""The quantum models of Fellner et al. 2025, against their description worked out with dense matrices."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import expit

from qbench.data.windows import Layout, Shape
from qbench.errors import Incompatible, UserError
from qbench.models._quantum.dressed_qnn import DressedQNN
from qbench.models._quantum.le_qlstm import EnhancedQLSTM
from qbench.models._quantum.qlstm import QLSTM
from qbench.models._quantum.qrnn import QRNN
from qbench.models._quantum.reuploading_qnn import ReuploadingQNN
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.training._compiled.stepper import CompiledStepper
from qbench.training.gradient import GradientTrainer

N = 3
PAULI = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
RING = [(0, 1), (1, 2), (2, 0)]


def on(wire, matrix):
    return reduce(np.kron, [matrix if index == wire else np.eye(2) for index in range(N)])


def turn(axis, angle, wire):
    return on(wire, expm(-0.5j * angle * PAULI[axis]))


def controlled(wire, gate):
    return on(wire, np.diag([1, 0])) + on(wire, np.diag([0, 1])) @ gate


def cnot(control, target):
    return controlled(control, on(target, PAULI["X"]))


def z_after(steps):
    """Each step is a gate, or a list of Kraus operators."""
    density = np.diag(np.eye(2**N)[0])
    for step in steps:
        density = sum(matrix @ density @ matrix.conj().T for matrix in (step if isinstance(step, list) else [step]))
    return np.array([np.trace(on(wire, PAULI["Z"]) @ density).real for wire in range(N)])


def linear(weights, name, values):
    return weights[f"{name}.weight"] @ values + weights[f"{name}.bias"]


def dressed_qnn(weights, window):
    gates = [turn("Y", np.pi * value, wire) for wire, value in enumerate(linear(weights, "1", window.ravel()))]
    for layer in weights["2.weights"]:
        gates += [turn(axis, layer[wire, k], wire) for wire in range(N) for k, axis in enumerate("XYZ")]
        gates += [cnot(*pair) for pair in RING]
    return linear(weights, "3", z_after(gates))


def reuploading_qnn(weights, window):
    """The block Y_EYZ_CX_E1X."""
    gates = []
    for (x, y), (turns, links) in zip(window, weights["1.weights"], strict=True):
        gates += [turn("Y", turns[wire], wire) for wire in range(N)]
        gates += [turn("Z", np.pi * y / 3 ** (N - wire), wire) for wire in range(N)]
        gates += [controlled(control, turn("X", links[control], target)) for control, target in RING]
        gates += [turn("X", np.pi * x / 3 ** (N - wire), wire) for wire in range(N)]
    return linear(weights, "2", z_after(gates))


def qrnn(weights, window, reset=False):
    gates, angles, axes = [], weights["2.weights"], {1: "Y", 2: "XY", 3: "YXY"}[window.shape[1]]
    for values in window:
        gates += [[on(wire, np.outer([1, 0], row)) for row in np.eye(2)] for wire in (0, 1) if reset]
        gates += [turn(axis, np.arccos(values[k]), wire) for wire in (0, 1) for k, axis in enumerate(axes)]
        gates += [turn(axis, angles[wire, k], wire) for wire in range(N) for k, axis in enumerate("XZX")]
        gates += [cnot(*pair) @ turn("Z", angles[pair[1], 3], pair[1]) @ cnot(*pair) for pair in RING]
    return linear(weights, "3", z_after(gates)[:2])


def cell_circuit(angles, values):
    gates = [on(wire, (PAULI["X"] + PAULI["Z"]) / np.sqrt(2)) for wire in range(N)]
    gates += [turn("Z", np.arctan(v**2), wire) @ turn("Y", np.arctan(v), wire) for wire, v in enumerate(values)]
    for layer in angles:
        gates += [cnot(*pair) for pair in RING + RING]
        gates += [turn(axis, layer[wire, k], wire) for wire in range(N) for k, axis in enumerate("ZYZ")]
    return z_after(gates)


def qlstm(weights, window):
    hidden, cell = np.zeros(1), 0
    for values in window:
        f, i, g, o = (cell_circuit(weights[f"0.gates.{k}.weights"], [*values, *hidden]) for k in range(4))
        cell = expit(f) * cell + expit(i) * np.tanh(g)
        hidden = cell_circuit(weights["0.to_hidden.weights"], expit(o) * np.tanh(cell))[:1]
    return linear(weights, "1", cell_circuit(weights["0.to_output.weights"], expit(o) * np.tanh(cell)))


def le_qlstm(weights, window):
    hidden, cell = np.zeros(2), 0
    for values in window:
        joined = linear(weights, "0.to_qubits", [*values, *hidden])
        measured = [cell_circuit(weights[f"0.gates.{k}.0.weights"], joined) for k in range(4)]
        f, i, g, o = (linear(weights, f"0.gates.{k}.1", measured[k]) for k in range(4))
        cell = expit(f) * cell + expit(i) * np.tanh(g)
        hidden = expit(o) * np.tanh(cell)
    return linear(weights, "1", hidden)


def shape_of(n_channels):
    return Shape(3, 2, tuple("xyzw"[:n_channels]), tuple(range(n_channels)))


@pytest.mark.parametrize(
    ("model", "n_channels", "expected"),
    [
        (DressedQNN(n_qubits=N), 2, dressed_qnn),
        (ReuploadingQNN(n_qubits=N, block="Y_EYZ_CX_E1X"), 2, reuploading_qnn),
        *((QRNN(n_qubits=N, hidden_qubits=1), n_channels, qrnn) for n_channels in (1, 2, 3)),
        (QRNN(n_qubits=N, hidden_qubits=1, reset=True), 2, lambda *given: qrnn(*given, reset=True)),
        (QLSTM(n_qubits=N), 2, qlstm),
        (EnhancedQLSTM(n_qubits=N, hidden=2), 2, le_qlstm),
    ],
)
def test_each_model_computes_what_the_paper_describes(model, n_channels, expected):
    model.start(shape_of(n_channels))
    windows = np.random.default_rng(0).random((2, 3, n_channels))
    wanted = [expected(model.state(), window).reshape(2, n_channels) for window in windows]
    np.testing.assert_allclose(model.predict(windows), wanted, atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (DressedQNN, {}),
        (ReuploadingQNN, {"block": "Y_EXY_CX"}),
        (QRNN, {"hidden_qubits": 1}),
        (QRNN, {"hidden_qubits": 1, "reset": True}),
        (QLSTM, {}),
        (EnhancedQLSTM, {"hidden": 2}),
    ],
)
def test_each_model_takes_the_same_steps_compiled_as_on_pennylane(kind, options):
    shape = Shape(2, 1, ("x",), (0,))
    train = Layout(shape, 1, (0,)).windows(np.random.default_rng(0).random((8, 1)), range(2, 8))
    # Adam would blow up the rounding errors in gradients that are zero.
    steps = {"optimiser": "sgd", "learning_rate": 0.1, "epochs": 1, "batch_size": 3}
    models = [
        kind(n_qubits=N, backend=backend, trainer=GradientTrainer(compile=whole, **steps), **options)
        for backend, whole in [(PennyLaneBackend(), False), (FastBackend(), False), (FastBackend(), True)]
    ]
    for model in models:
        model.fit(train)
    assert isinstance(model.trainer.stepper(model.initial_network(shape), train), CompiledStepper)
    for name, expected in models[0].state().items():
        np.testing.assert_allclose([model.state()[name] for model in models[1:]], [expected] * 2, atol=1e-8, rtol=0)


@pytest.mark.parametrize("reset", [False, True])
def test_the_qrnn_reads_earlier_steps_only_without_reset(reset):
    model, windows = QRNN(reset=reset), np.array([[0.1, 0.9, 0.5], [0.8, 0.2, 0.5]])[..., None]
    model.start(shape_of(1))
    assert np.allclose(*model.predict(windows), rtol=0, atol=1e-12) == reset


def test_the_qrnn_clips_inputs_that_have_no_arccos():
    model = QRNN()
    model.start(shape_of(1))
    outside, clipped = model.predict(np.array([[1.2, -3, 0.5], [1, -1, 0.5]])[..., None])
    np.testing.assert_allclose(outside, clipped, atol=1e-12, equal_nan=False)


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (QLSTM(n_qubits=2), Incompatible, "a qubit for each of 2 channel"),
        (ReuploadingQNN(block="Y_EZZ"), Incompatible, "reads channel 3; the data has 2"),
        (ReuploadingQNN(block="Y_EXQ"), UserError, "unknown token 'EXQ'"),
        (ReuploadingQNN(block="Y_CX"), UserError, "needs an encoding token"),
        (QRNN(n_qubits=2), UserError, "model.n_qubits.*at least 3"),
        (DressedQNN(n_qubits=40), Incompatible, "40 qubits"),
    ],
)
def test_a_model_refuses_what_it_cannot_take(model, error, message):
    with pytest.raises(error, match=message):
        model.check(shape_of(2), 100)
