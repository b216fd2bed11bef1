"""The kernel models, against their circuits and scikit-learn."""

import numpy as np
import pandas as pd
import pennylane as qml
import pytest
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import pairwise_kernels
from sklearn.metrics.pairwise import polynomial_kernel, rbf_kernel
from sklearn.preprocessing import normalize

import qbench
from qbench.config import compose
from qbench.errors import Incompatible
from qbench.models._kernel.rbf_krr import RBFKernelRidge
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.quantum.qft_kernel import FidelityKernel, qft_embedding
from tests.helpers.runs_in_memory import made_up_series, run

# Rotations on each wire, from the paper's division of 2^n by n.
ROTATIONS = {1: [2], 2: [2, 2], 3: [2, 2, 4], 5: [6, 6, 6, 6, 8]}


def gram(windows, backend=None, **switches):
    circuit = qft_embedding(windows.shape[1].bit_length() - 1, **switches)
    kernel = FidelityKernel(circuit, backend or FastBackend())
    return kernel.gram(kernel.embed(windows), kernel.embed(windows))


def compute_uncompute(x, y, n_qubits):
    def embed(window):
        window = window / np.linalg.norm(window)
        qml.MottonenStatePreparation(window, wires=range(n_qubits))
        qml.QFT(wires=range(n_qubits))
        angles = iter(window)
        for wire, count in enumerate(ROTATIONS[n_qubits]):
            for k in range(count):
                (qml.RX, qml.RY)[k % 2](next(angles), wire)

    @qml.qnode(qml.device("lightning.qubit", wires=n_qubits))
    def circuit():
        embed(x)
        qml.adjoint(embed)(y)
        return qml.probs()

    return circuit()[0]


@pytest.mark.parametrize("n_qubits", ROTATIONS)
def test_kernel_entries_equal_the_compute_uncompute_circuit_on_every_back_end(n_qubits):
    windows = np.random.default_rng(n_qubits).normal(size=(3, 2**n_qubits))
    expected = [[compute_uncompute(x, y, n_qubits) for y in windows] for x in windows]
    for backend in (FastBackend(), PennyLaneBackend(), PennyLaneBackend(device="lightning.qubit")):
        np.testing.assert_allclose(gram(windows, backend), expected, atol=1e-9, rtol=0)


def test_without_the_protective_layer_the_kernel_is_the_amplitude_kernel():
    windows = np.random.default_rng(0).normal(size=(9, 32))
    unit = windows / np.linalg.norm(windows, axis=1, keepdims=True)
    np.testing.assert_allclose(gram(windows, protective=False), (unit @ unit.T) ** 2, atol=1e-12)
    assert not np.allclose(gram(windows), (unit @ unit.T) ** 2, atol=1e-3)
    assert not np.allclose(gram(windows), gram(windows, qft=False), atol=1e-3)


def test_an_all_zero_window_has_the_state_of_the_first_basis_vector():
    np.testing.assert_allclose(gram(np.array([[0.0, 0, 0, 0], [5, 0, 0, 0]])), np.ones((2, 2)))


@pytest.mark.parametrize(
    ("model", "kernel"),
    [
        ("rbf_krr", lambda windows: rbf_kernel(windows, gamma=1 / 8)),
        ("poly_krr", lambda windows: polynomial_kernel(windows, degree=3, gamma=1 / 8, coef0=1)),
        ("rbf_krr model.unit_windows=true", lambda windows: rbf_kernel(normalize(windows), gamma=1 / 8)),
        ("qft_krr", gram),
    ],
)
def test_predictions_equal_kernel_ridge_on_the_same_gram_matrix(model, kernel):
    outcome = run(f"dataset=file dataset.target=a model={model} model.calls=6", made_up_series(channels="ab"))
    (fitted,), (task,) = outcome.fits, outcome.tasks
    train, test = (task.layout.windows(fitted.scaler.apply(task.values), rows) for rows in (task.train, task.test))
    found, inputs, n = fitted.model.diagnostics, np.concatenate([train.inputs, test.inputs]), len(train)
    mixed = found["weight_a"] * kernel(inputs[:, :, 0]) + found["weight_b"] * kernel(inputs[:, :, 1])
    alpha = found["ridge"] + fitted.model.jitter * mixed.diagonal()[:n].mean()
    peer = KernelRidge(alpha=alpha, kernel="precomputed").fit(mixed[:n, :n], train.targets.ravel())
    np.testing.assert_allclose(fitted.model.predict(test.inputs).ravel(), peer.predict(mixed[n:, :n]), atol=1e-7)
    assert found["weight_a"] + found["weight_b"] == pytest.approx(1)
    assert len(fitted.model.history) == 6


def test_the_search_gives_a_channel_of_noise_the_smaller_weight():
    series = made_up_series(200, "ab")
    series.values[:, 1] = np.random.default_rng(1).normal(size=200)
    found = run("dataset=file dataset.target=a model=rbf_krr model.calls=8", series).fits[0].model.diagnostics
    assert found["weight_a"] > 2 * found["weight_b"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [("dataset.lookback=12", r"power of two.*dataset\.lookback=8"), ("", r"GB.*model\.max_train_windows=\d+")],
)
def test_impossible_kernels_are_refused_before_any_work(overrides, message):
    with pytest.raises(Incompatible, match=message):
        run(f"dataset=file model=qft_krr {overrides}", made_up_series(80_000))


def test_a_joint_kernel_learns_a_product_of_two_channels_as_scikit_learn_does():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 500))
    frame = pd.DataFrame({"a": a, "b": b, "y": np.roll(a * b, 1)})
    data = qbench.load_dataset(frame, target="y", lookback=1)
    joint = qbench.fit("rbf_krr", data, joint=True)
    assert joint.score(data)["rmse"] < 0.003
    assert qbench.fit("rbf_krr", data, calls=1).score(data)["rmse"] > 0.3

    model = joint.fitted.model
    inputs = model.fitted["inputs"]
    gram = pairwise_kernels(inputs[:9, 0], inputs[:, 0], metric="rbf")  # its gamma is 1 / the number of values too
    np.testing.assert_allclose(model.predict(inputs[:9])[:, 0], gram @ model.fitted["dual"], atol=1e-8)


def test_a_joint_kernel_forecasts_as_scikit_learns_rbf_kernel_ridge_on_flattened_windows():
    random = np.random.default_rng(0)
    shape = qbench.Shape(3, 2, ("a", "b"), (0, 1))
    windows = qbench.Windows(random.normal(size=(60, 3, 2)), random.normal(size=(60, 2, 2)), shape)
    model = RBFKernelRidge(joint=True, jitter=0.0)
    model.fit(windows[:40], windows[40:])
    rows = windows.inputs.reshape(60, -1)
    peer = KernelRidge(alpha=model.diagnostics["ridge"], kernel="rbf").fit(
        rows[:40], windows.targets[:40].reshape(40, -1)
    )
    np.testing.assert_allclose(model.predict(windows.inputs).reshape(60, -1), peer.predict(rows), atol=1e-10)


@pytest.mark.parametrize("protocol", ["paper", "fair"])
def test_the_solar_papers_classical_kernels_stay_one_for_each_channel(protocol):
    for name in ("rbf_krr", "poly_krr"):
        model = compose(["dataset=bsrn", f"model={name}", f"protocol={protocol}"])["model"]
        assert model["joint"] is False
        assert "joint" not in model["search"]
