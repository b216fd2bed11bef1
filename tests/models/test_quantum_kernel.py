"""The quantum kernel model, against PennyLane's circuits and scikit-learn's kernel ridge regression."""

import shutil
import sys

import numpy as np
import pandas as pd
import pennylane as qml
import pytest
import torch
from sklearn.kernel_ridge import KernelRidge

import qbench
from qbench._evidence.replay_inputs import _require_trusted_code
from qbench._runs.planner import Planner
from qbench.config import run_config
from qbench.config.folders import use_folders
from qbench.errors import Incompatible, RunFailed, UserError
from qbench.models._quantum_kernel.model import QuantumKernelRidge
from qbench.models._quantum_kernel.state_kernels import FidelityKernel, ProjectedKernel
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from tests.helpers.runs_in_memory import made_up_series, run

SEASONAL = "tests/cases/seasonal.csv"
WINDOWS = np.array([[0.3, -0.8, 0.5], [0.9, 0.1, -0.4], [0.0, 0.0, 0.7], [0.3, -0.8, 0.5]])


def entangled(inputs):
    for wire in range(3):
        qml.RY(inputs[wire], wire)  # on a batch, this would index the windows
    qml.CNOT([0, 1])
    qml.CRX(inputs[0] * inputs[2], [1, 2])


def branching(inputs):
    qml.AngleEmbedding(inputs, range(3))
    if inputs[1] > 0:
        qml.CNOT([0, 2])


def in_numpy(inputs):
    qml.AngleEmbedding(np.arctan(inputs[::-1]).astype(float), range(3), "Y")
    qml.CZ([0, 1])


def with_matrix(inputs):
    qml.AngleEmbedding(inputs, range(3))
    qml.QubitUnitary(qml.matrix(qml.QFT.compute_decomposition, wire_order=range(3))(range(3)), range(3))
    qml.exp(qml.X(0) @ qml.Y(1) + qml.Z(0), -1j * inputs[1])


def amplitudes(inputs):
    qml.AmplitudeEmbedding(inputs, range(2), pad_with=0.0, normalize=True)


def labelled(inputs):
    qml.RX(inputs[0], "b")
    qml.CRY(inputs[1], ["b", "a"])
    return qml.expval(qml.X("a"))


def damped(inputs):
    entangled(inputs)
    qml.AmplitudeDamping(0.3, 1)


def measured(inputs):
    entangled(inputs)
    qml.cond(qml.measure(0), qml.RX)(inputs[2], 1)


def postselected(inputs):
    entangled(inputs)
    qml.measure(0, postselect=0)


def data(**options):
    return qbench.load_dataset("file", **{"path": SEASONAL, "lookback": 3, **options})


def density_matrix(feature_map, window, wires):
    gates = qml.tape.make_qscript(feature_map)(window).operations
    is_noisy = any(isinstance(gate, qml.operation.Channel) for gate in gates)

    @qml.qnode(qml.device("default.mixed" if is_noisy else "default.qubit"))
    def circuit():
        for gate in gates:
            qml.apply(gate)
        return qml.density_matrix(wires)

    return circuit()


def expected_gram(kind, feature_map, left, right, wires, gamma=1.0):
    """Compute a kernel from PennyLane's density matrices: of all wires, or of each."""
    groups = [wires] if kind == "fidelity" else [[wire] for wire in wires]
    left, right = (
        np.array([[density_matrix(feature_map, x, group) for group in groups] for x in xs]) for xs in (left, right)
    )
    if kind == "fidelity":
        return np.einsum("akij,bkji->ab", left, right).real
    return np.exp(-gamma * (np.abs(left[:, None] - right) ** 2).sum(axis=(2, 3, 4)))


def gram(kind, feature_map, windows=WINDOWS, device=None, backend=None):
    parts = qbench.FeatureMap(feature_map, windows.shape[1], backend=backend), 1.0, device
    kernel = FidelityKernel(*parts) if kind == "fidelity" else ProjectedKernel(*parts, 1.0)
    embedded = kernel.embed(windows)
    return kernel.gram(embedded, embedded.copy())


@pytest.mark.parametrize("kind", ["fidelity", "projected"])
@pytest.mark.parametrize(
    "feature_map", [entangled, branching, in_numpy, with_matrix, amplitudes, labelled, damped, measured, postselected]
)
def test_any_feature_map_gives_pennylanes_kernel(kind, feature_map):
    wires = {amplitudes: [0, 1], labelled: ["a", "b"]}.get(feature_map, [0, 1, 2])
    expected = expected_gram(kind, feature_map, WINDOWS, WINDOWS, wires)
    for backend in (FastBackend(), PennyLaneBackend()):
        # Three windows of three values would hide a mix-up of the two axes.
        np.testing.assert_allclose(gram(kind, feature_map, WINDOWS[:3], backend=backend), expected[:3, :3], atol=1e-10)
    np.testing.assert_allclose(gram(kind, feature_map), expected, atol=1e-10)


def test_a_map_that_measures_midway_is_not_taken_for_random():
    QuantumKernelRidge(circuit=measured).check(qbench.Shape(3, 1, ("y",), (0,)), 50)


def test_the_default_is_the_compute_uncompute_kernel_of_pennylanes_iqp_map(caplog):
    @qml.qnode(qml.device("default.qubit"))
    def overlap(x, y):
        qml.IQPEmbedding(0.7 * x, range(3), n_repeats=2)
        qml.adjoint(qml.IQPEmbedding)(0.7 * y, range(3), n_repeats=2)
        return qml.probs()

    kernel = QuantumKernelRidge(bandwidth=0.7).make_kernel(qbench.Shape(3, 1, ("y",), (0,)))
    expected = qml.kernels.kernel_matrix(WINDOWS, WINDOWS[:2], lambda x, y: overlap(x, y)[0])
    np.testing.assert_allclose(kernel.gram(kernel.embed(WINDOWS), kernel.embed(WINDOWS[:2])), expected, atol=1e-12)
    assert not caplog.text  # it ran compiled


@pytest.mark.parametrize("kind", ["fidelity", "projected"])
def test_forecasts_are_scikit_learns_on_that_kernel_of_the_flattened_windows(kind, monkeypatch):
    def feature_map(inputs):
        for index in range(4):
            (qml.RX, qml.RY)[index // 2](inputs[index], index % 2)
            qml.CNOT([0, 1])

    random = np.random.default_rng(0)
    shape = qbench.Shape(2, 3, ("a", "b"), (0, 1))
    train = qbench.Windows(random.normal(size=(12, 2, 2)), random.normal(size=(12, 3, 2)), shape)
    model = QuantumKernelRidge(circuit=feature_map, kind=kind, bandwidth=0.5, gamma=2.0, jitter=0.0, ridge_min=0.01)
    model.fit(train[:8], train[8:])
    rows = 0.5 * train.inputs.reshape(12, 4)
    expected = expected_gram(kind, feature_map, rows, rows[:8], [0, 1], gamma=2.0)
    peer = KernelRidge(alpha=model.diagnostics["ridge"], kernel="precomputed")
    peer.fit(expected[:8], train.targets[:8].reshape(8, -1))
    monkeypatch.setattr("qbench.models._quantum_kernel.model.VALUES_A_BATCH", 40)
    monkeypatch.setattr("qbench.models._quantum_kernel.state_kernels.AMPLITUDES_A_BATCH", 8)
    np.testing.assert_allclose(model.predict(train.inputs).reshape(12, -1), peer.predict(expected), atol=1e-9)
    state = model.circuits()["feature_map"](train.inputs[0].ravel())
    np.testing.assert_allclose(np.outer(state, state.conj()), density_matrix(feature_map, rows[0], [0, 1]), atol=1e-12)


def test_each_windows_state_is_computed_once_for_all_rolling_origins(monkeypatch):
    counts, states = [], qbench.FeatureMap.states
    monkeypatch.setattr(qbench.FeatureMap, "states", lambda self, rows: counts.append(len(rows)) or states(self, rows))
    overrides = "dataset=file model=quantum_kernel dataset.lookback=2 dataset.scaler.kind=none evaluation=rolling"
    totals = []
    for origins in (2, 12):
        counts.clear()
        run(f"{overrides} evaluation.origins={origins}", made_up_series(200))
        totals.append(sum(counts))
    assert totals[1] < totals[0] + 200  # one more fit's worth would be that many


@pytest.mark.parametrize("kind", ["fidelity", "projected"])
def test_noise_on_a_device_is_that_of_depolarising_channels_after_each_gate(kind):
    def noisy(inputs):
        for gate in qml.tape.make_qscript(entangled)(inputs).operations:
            qml.apply(gate)
            for wire in gate.wires:
                qml.DepolarizingChannel(0.05, wire)

    found = gram(kind, entangled, device=qbench.Device(depolarising=0.05))
    np.testing.assert_allclose(found, expected_gram(kind, noisy, WINDOWS, WINDOWS, [0, 1, 2]), atol=1e-10)


@pytest.mark.parametrize("feature_map", [branching, in_numpy, with_matrix, amplitudes, labelled])
def test_any_feature_map_can_be_given_noise(feature_map):
    faint = gram("fidelity", feature_map, device=qbench.Device(depolarising=1e-12))
    np.testing.assert_allclose(faint, gram("fidelity", feature_map), atol=1e-8)


def test_shots_have_the_binomial_spread_and_keep_entangled_qubits_correlated():
    exact = gram("fidelity", entangled)[0, 1]
    sampled = gram("fidelity", entangled, np.repeat(WINDOWS[:2], 50, axis=0), qbench.Device(shots=100))[:50, 50:]
    assert sampled.mean() == pytest.approx(exact, abs=0.005)
    assert sampled.var() == pytest.approx(exact * (1 - exact) / 100, rel=0.1)

    bell = qbench.FeatureMap(lambda inputs: [qml.RY(inputs[0], 0), qml.CNOT([0, 1])], 1)
    bloch = ProjectedKernel(bell, 1.0, qbench.Device(shots=100), 1.0).embed(np.ones((2500, 1)))
    np.testing.assert_array_equal(bloch[:, 4], bloch[:, 5])
    assert bloch[:, 4].mean() == pytest.approx(np.cos(1), abs=0.01)
    assert bloch[:, 4].var() == pytest.approx(np.sin(1) ** 2 / 100, rel=0.1)


@pytest.mark.parametrize(("kind", "circuits", "two_qubit_gates"), [("fidelity", 20, 8), ("projected", 3, 4)])
def test_the_noise_study_nears_the_exact_error_and_counts_the_circuits(kind, circuits, two_qubit_gates):
    options = {"kind": kind, "max_train_windows": 20, "ridge_min": 0.01}
    model = qbench.fit("quantum_kernel", data(lookback=2), overrides=["protocol.refit=true"], **options)
    found = model.hardware(data(lookback=2), shots=[10, 10**14], depolarising=[1e-9, 0.3], repeats=1)
    exact, few_shots, many_shots, quiet, noisy = found["rmse"]
    assert [many_shots, quiet] == pytest.approx([exact, exact], rel=1e-4)
    assert min(abs(few_shots - exact), abs(noisy - exact)) > 1e-3 * exact
    sizes = [found.attrs[name] for name in ("qubits", "circuits_a_forecast", "two_qubit_gates")]
    assert sizes == [2, circuits, two_qubit_gates]


def test_a_map_in_a_module_is_in_the_key_is_saved_and_needs_trust_to_replay(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    own = tmp_path / "own"
    own.mkdir()
    source = "import pennylane as qml\ndef feature_map(inputs):\n    qml.AngleEmbedding({} * inputs, range(3))\n"
    (own / "kernel_maps.py").write_text(source.format(1))
    folders = use_folders([own])
    import kernel_maps

    model = qbench.fit("quantum_kernel", data(), circuit=kernel_maps.feature_map)
    model.save(tmp_path / "model")
    qbench.fit(QuantumKernelRidge(circuit=kernel_maps.feature_map), data()).save(tmp_path / "object")
    overrides = ["dataset=file", f"dataset.path={SEASONAL}", "dataset.lookback=3", "model=quantum_kernel"]
    config = run_config([*overrides, "model.circuit=kernel_maps.feature_map"], folders)
    key = Planner(folders).plan(config, "kernel").key
    _require_trusted_code(config, folders)
    with pytest.raises(UserError, match=r"It runs kernel_maps\.feature_map"):
        _require_trusted_code(config, ())
    usual = run_config(overrides)
    for hidden in (
        {"model.search": {"circuit": ["kernel_maps.feature_map"]}},
        {"model.while_tuning": {"circuit": "kernel_maps.feature_map"}},
        {"model.circuit": "<feature_map 0123abcd>"},
    ):
        with pytest.raises(UserError, match=r"It runs (kernel_maps\.)?feature_map"):
            _require_trusted_code(usual.with_values(hidden), ())

    (own / "kernel_maps.py").write_text(source.format(2.5))
    assert Planner(folders).plan(config, "kernel").key != key
    shutil.rmtree(own)
    del sys.modules["kernel_maps"]
    for saved in ("model", "object"):
        pd.testing.assert_frame_equal(qbench.load_model(tmp_path / saved).forecast(data()), model.forecast(data()))


def test_a_notebooks_function_is_fitted_compared_and_found_again_by_its_name(tmp_path, monkeypatch, caplog):
    def notebook_map(inputs):
        entangled(inputs)

    model = qbench.fit("quantum_kernel", data(), circuit=notebook_map)
    rows = {"named": "quantum_kernel", "object": QuantumKernelRidge(circuit=notebook_map), "iqp": "quantum_kernel"}
    table = qbench.compare(rows, data(), metrics=["rmse"], row_overrides={"named": {"model.circuit": notebook_map}})
    errors = table.cells.set_index("model")["value"]
    assert errors["named"] == errors["object"] == model.score(data())["rmse"] != errors["iqp"]

    model.save(tmp_path / "model")
    assert "The code of notebook_map is not stored" in caplog.text
    monkeypatch.setattr("qbench.system._function_names._IN_MEMORY", {})  # as in another process
    with pytest.raises(UserError, match="Run its definition first"):
        qbench.load_model(tmp_path / "model")
    notebook_map.__module__ = "__main__"
    monkeypatch.setattr(sys.modules["__main__"], "notebook_map", notebook_map, raising=False)
    assert qbench.load_model(tmp_path / "model").forecast(data()).equals(model.forecast(data()))


def on_more_wires_later(inputs):
    qml.RX(inputs[0], 0 if inputs[0] < 0.95 else 1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lookback": 30}, Incompatible, r"needs 30 qubits.*Shorten dataset\.lookback"),
        ({"lookback": 20}, Incompatible, r"states of 20 qubits.*kind=projected.*max_train_windows=55"),
        ({"circuit": lambda x: qml.AngleEmbedding(x.repeat(9), range(27))}, Incompatible, "27 qubits.*fewer wires"),
        ({"kind": "swap"}, UserError, "Known: fidelity, projected"),
        ({"bandwidth": 0}, UserError, "model.bandwidth"),
        ({"n_qubits": 2}, UserError, "a qubit for each"),
        ({"circuit": "my maps.feature_map"}, UserError, "dotted path"),
        ({"circuit": lambda x: None}, UserError, "applies no gates"),
        ({"circuit": lambda x: qml.RX(x[7], 0)}, UserError, "vector of 3 values with IndexError: index 7 .* size 3"),
        ({"circuit": lambda x, weights: None}, UserError, r"called as feature_map\(inputs\)"),
        ({"circuit": lambda x: qml.RX(x, 0)}, UserError, "several values for one angle"),
        (
            {"circuit": lambda x: qml.RX(x[0] + np.random.default_rng().random(), 0)},
            UserError,
            "another state each time",
        ),
        ({"circuit": qml.QNode(labelled, qml.device("default.qubit"), shots=9)}, UserError, "finite number of shots"),
        ({"circuit": on_more_wires_later}, UserError, r"wire 1 for some windows.*model\.n_qubits"),
        ({"circuit": lambda x: qml.RY(torch.arcsin(x[0]), 0), "bandwidth": 3}, RunFailed, "outside its domain"),
    ],
)
def test_what_cannot_work_is_refused_with_the_fix(options, error, message):
    options = dict(options)
    dataset = data(lookback=options.pop("lookback", 3))
    with pytest.raises(error, match=message):
        qbench.fit("quantum_kernel", dataset, **options)


def test_a_map_that_ignores_some_of_the_window_is_warned_of(caplog):
    def doubts(circuit, lookback):
        data = qbench.load_dataset("file", path=SEASONAL, lookback=lookback)
        caplog.clear()
        qbench.fit("quantum_kernel", data, circuit=circuit).score(data)
        return sorted({text for text in caplog.messages if "ignores" in text})

    assert doubts(entangled, 3) == doubts(None, 5) == []
    assert doubts(lambda x: qml.RY(x[0] if x[1] > 0.5 else -x[0], 0), 2) == []
    (doubt,) = doubts(entangled, 5)
    assert "ignores 2 of a window's 5 values (inputs[3], inputs[4])" in doubt
