"""The quantum reservoir against `default.mixed` and the values of Li et al., and what it refuses."""

import os
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pennylane as qml
import pytest
from scipy.stats import unitary_group
from sklearn.linear_model import Ridge

import qbench
from qbench._runs.planner import Planner
from qbench.config import run_config
from qbench.models._quantum_reservoir.model import QuantumReservoir
from tests.helpers.reservoir_on_pennylane import ising_evolution, mixed_features

HERE = __name__


def data(n_channels=1, lookback=3, rows=40, **options):
    values = np.random.default_rng(0).uniform(-1, 1, (rows, n_channels))
    frame = pd.DataFrame(values, columns=[f"c{index}" for index in range(n_channels)])
    return qbench.load_dataset(frame, lookback=lookback, horizon=1, scaler={"kind": "none"}, **options)


def fitted(dataset, **options):
    return qbench.fit(QuantumReservoir(**{"input_scale": 0.7, "input_offset": 0.1, **options}), dataset).fitted.model


def encoding(n_inputs):
    return lambda row: [qml.RY(np.pi * (0.1 + 0.7 * row[wire % len(row)]), wire) for wire in range(n_inputs)]


def fixed_gates(wires, seed):
    qml.StronglyEntanglingLayers(np.random.default_rng(seed).uniform(0, 6, (1, len(wires), 3)), wires)


def own_encoding(inputs):
    qml.AngleEmbedding(inputs, [0, 1])
    qml.U3(inputs[0], 0.3, inputs[1], 2)  # the phase between the memory's basis states must be kept
    qml.IsingXX(inputs[0] * inputs[1], [1, 2])
    qml.CRY(0.8, [0, 3])
    qml.Rot(0.3, inputs[1], 1.1, 3)
    qml.CNOT([3, 2])
    return qml.probs()


def branching(inputs):
    (qml.RX if inputs[0] > 0 else qml.RY)(inputs[1] + 1, 0)
    qml.QubitUnitary(unitary_group.rvs(16, random_state=0), [2, 0, 3, 1])


def chain(strength):
    return strength * (np.eye(4, k=1) + np.eye(4, k=-1))


# Between them, the memory is held as few vectors, as many, and as a density matrix, and is absent.
@pytest.mark.parametrize(
    ("n_channels", "n_inputs", "n_memory", "lookback"), [(1, 1, 3, 6), (2, 3, 1, 3), (3, 3, 3, 2), (2, 2, 0, 2)]
)
def test_the_features_of_a_window_are_those_of_default_mixed(n_channels, n_inputs, n_memory, lookback):
    options = {"input_qubits": n_inputs, "memory_qubits": n_memory, "virtual_nodes": 2}
    model = fitted(data(n_channels, lookback), field=0.8, time=3.0, coupling_scale=1.5, **options)
    windows = np.random.default_rng(1).uniform(-2, 2, (2, lookback, n_channels))
    windows[1, 0] = 0
    evolve = ising_evolution(1.5 * model.coupling_matrix, 0.8, 1.5)
    expected = [mixed_features(rows, encoding(n_inputs), evolve, n_inputs, n_inputs + n_memory, 2) for rows in windows]
    np.testing.assert_allclose(model.features(windows)[:, 0], expected, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("circuit", [None, fixed_gates, own_encoding, branching])
def test_both_modes_and_their_qnodes_agree_with_default_mixed_for_each_kind_of_evolution(circuit):
    options = {"circuit": circuit, "memory_qubits": 2, "virtual_nodes": 2, "seed": 3, "ridge": 1e-3}
    windowed, carried = (fitted(data(2, rows=12), carry=carry, **options) for carry in (False, True))
    encode, evolve = (
        lambda _row: None,
        lambda row: [qml.apply(gate) for gate in qml.tape.make_qscript(circuit)(row).operations],
    )
    if circuit is None:
        encode, evolve = encoding(2), ising_evolution(windowed.coupling_matrix, 0.5, 2.0)
    elif circuit is fixed_gates:
        encode, evolve = encoding(2), lambda _row: fixed_gates(range(4), 3)
    rows = np.array([[0.3, -0.8], [-0.6, 0.0], [0.9, 0.4], [-0.2, 0.7]])
    first, state = carried.advance(rows[:1], None)
    later, _ = carried.advance(rows[1:], state)
    for length, found in [(1, first[0, 0]), (3, windowed.features(rows[None, :3])[0, 0]), (4, later[-1, 0])]:
        np.testing.assert_allclose(found, mixed_features(rows[:length], encode, evolve, 2, 4, 2), atol=1e-12)
    np.testing.assert_allclose([node(rows.ravel()) for node in carried.circuits().values()], later[-1, 0], atol=1e-10)
    node = windowed.circuits()["node_0"]
    assert "<Z@Z>" in qml.draw(node)(node.example_input)


def test_a_carried_forecast_is_ridge_regression_on_the_features_of_the_whole_history():
    dataset = data(rows=1500)  # more than one call of `advance`
    forecaster = qbench.fit("quantum_reservoir", dataset, carry=True, washout=7, ridge=0.01, memory_qubits=1)
    values = dataset.series.values
    features = forecaster.fitted.model.advance(values, None)[0].reshape(len(values), -1)
    ridge = Ridge(alpha=0.01).fit(features[7:1199], values[8:1200, 0])
    expected = np.sqrt(np.mean((ridge.predict(features[1199:-1]) - values[1200:, 0]) ** 2))
    assert forecaster.score(dataset)["rmse"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("carry", [False, True])
def test_many_channels_each_pass_through_a_copy_of_the_reservoir(carry):
    many, one = (fitted(data(count), memory_qubits=1, carry=carry) for count in (5, 1))
    rows = np.random.default_rng(1).normal(size=(3, 5))

    def features(model, rows):
        return model.advance(rows[2:], model.advance(rows[:2], None)[1])[0] if carry else model.features(rows[None])

    alone = [features(one, rows[:, [channel]])[0, 0] for channel in range(5)]
    np.testing.assert_allclose(features(many, rows)[0], alone, atol=1e-14)


@pytest.mark.parametrize("carry", [False, True])
@pytest.mark.parametrize("scaler", ["minmax", "standard", "none"])
def test_the_defaults_beat_persistence_on_a_wave_however_it_is_scaled(scaler, carry):
    wave = qbench.load_dataset(pd.DataFrame({"y": 300 * np.sin(np.arange(400) / 3)}), scaler={"kind": scaler})
    naive = qbench.fit("persistence", wave).score(wave)["rmse"]
    assert qbench.fit("quantum_reservoir", wave, carry=carry).score(wave)["rmse"] < naive / 10


def test_drawn_couplings_follow_the_seed_and_have_largest_eigenvalue_one():
    first, again, other = (fitted(data(), seed=seed).coupling_matrix for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)
    assert np.array_equal(first, first.T) and not first.diagonal().any() and first.min() == 0
    assert np.linalg.eigvalsh(first)[-1] == pytest.approx(1)


def test_couplings_from_a_function_are_those_of_its_matrix_and_are_saved(tmp_path):
    dataset = data()
    given = qbench.fit("quantum_reservoir", dataset, couplings=chain(0.3).tolist())
    called = qbench.fit("quantum_reservoir", dataset, couplings=f"{HERE}.chain", coupling_arguments={"strength": 0.3})
    called.save(tmp_path / "model")
    loaded = qbench.load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.fitted.model.coupling_matrix, chain(0.3))
    assert given.score(dataset) == loaded.score(dataset)


def from_hdf5(folder):
    with h5py.File(Path(folder, "couplings.h5")) as file:
        return file["J"][()]


def test_a_run_gets_another_key_when_the_file_that_its_couplings_come_from_is_edited(tmp_path, home):
    couplings = [f"model.couplings={HERE}.from_hdf5", f"+model.coupling_arguments={{folder: '{tmp_path}'}}"]
    keys = []
    for strength in (0.3, 0.4, 0.3):
        with h5py.File(tmp_path / "couplings.h5", "w") as file:
            file["J"] = chain(strength)
        keys.append(Planner().plan(run_config(["model=quantum_reservoir", *couplings]), "run").key)
    assert keys[0] == keys[2] != keys[1]


def test_a_circuit_is_simulated_again_when_a_variable_that_it_reads_has_changed():
    angles = [0.3]

    def turn():
        qml.RY(angles[0], 1)

    for angles[0] in (0.3, 1.2):
        model = fitted(data(lookback=1), circuit=turn, memory_qubits=1, virtual_nodes=1)
        assert model.features(np.zeros((1, 1, 1)))[0, 0, 0, 1] == pytest.approx(np.cos(angles[0]))


@pytest.mark.parametrize(
    ("draw", "channels", "nodes", "mse"),
    [(0, "RV MKT DP IP RV_q STR DEF", 1, 0.105081), (1, "RV MKT STR RV_q EP INF DEF", 2, 0.103756)],
)
def test_the_reservoirs_of_li_et_al_have_the_errors_that_their_notebooks_store(draw, channels, nodes, mse):
    folder = Path(os.environ.get("QBENCH_DATA_MIRROR", ""))
    if not (folder / "realized-volatility.csv").exists():
        pytest.skip("needs the volatility data in QBENCH_DATA_MIRROR")
    with h5py.File(folder / "realized-volatility-couplings.jld2") as file:
        couplings = file["ms"][()].T[draw]
    values = pd.read_csv(folder / "realized-volatility.csv")[channels.split()].to_numpy()
    windows = np.stack([values[row - 3 : row] for row in range(3, 816)])
    options = {"input_scale": 1.0, "input_offset": 0.0, "field": 1.0, "time": 1.0, "correlations": False}
    features = fitted(data(7, rows=12), couplings=couplings, virtual_nodes=nodes, **options).features(windows)
    features = features.reshape(len(windows), -1)
    if draw == 0:
        first = [-0.526322, 0.675922, -0.685594, 0.808978, 0.845031, 0.898865, 0.809364, 0.756094, 0.775519, 0.681776]
        np.testing.assert_allclose(features[0], first, atol=5e-7)
    errors = []
    for window in range(568, 813):
        past = features[max(0, window - 571) : window]
        weights = np.linalg.solve(past.T @ past + 1e-8 * np.eye(10 * nodes), past.T @ values[3:][:window][-571:, 0])
        errors.append((features[window] @ weights - values[window + 3, 0]) * (4.7722718186046515 - 1.2543188032019446))
    assert np.mean(np.square(errors)) == pytest.approx(mse, abs=5e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory_qubits": 20}, r"2 input and 20 memory qubits needs .* Lower model.memory_qubits"),
        ({"memory_qubits": 10**9}, "over 1e9 GB"),
        ({"virtual_nodes": 1000, "max_readout_gb": 0.001}, r"10,000 features .* Lower model.virtual_nodes"),
        ({"input_qubits": 1}, r"2 channels, but model.input_qubits is 1. Set model.input_qubits=2"),
        ({"carry": True, "washout": 100}, r"Set model.washout=\d+ or less"),
        ({"washout": 3}, "Set model.carry=true"),
        ({"carry": "yes"}, "model.carry must be true or false"),
        ({"time": float("nan")}, "model.time must be a number"),
        ({"couplings": np.zeros((5, 5))}, r"need \[4, 4\].* model.memory_qubits=3"),
        ({"couplings": [0.1] * 6}, r"shape \[6\]"),
        ({"couplings": [[0, 1], [1]]}, "rows of equal length"),
        ({"couplings": 1j * chain(1)}, "real numbers"),
        ({"couplings": np.where(chain(1), np.inf, 0)}, r"inf at \[0, 1\]"),
        ({"couplings": np.triu(chain(1e-9))}, r"not symmetric: \[0, 1\] is 1e-09"),
        ({"couplings": np.ones((4, 4))}, "set the diagonal to 0"),
        ({"couplings": "data/j.h5"}, "function that reads it"),
        ({"couplings": chain}, r"chain failed with TypeError(?s:.*)coupling_arguments"),
        ({"couplings": chain(1), "circuit": fixed_gates}, "not both"),
        ({"circuit": 3}, "must be a function"),
        ({"circuit": lambda inputs, weights: None}, "trains no weights"),
        ({"circuit": lambda: None}, "applies no gates"),
        ({"circuit": lambda inputs: qml.RX(inputs[2], 0)}, r"failed on a row of shape \[2\] with IndexError"),
        ({"circuit": lambda inputs: qml.RX(inputs, 0)}, "several angles at once"),
        ({"circuit": lambda: qml.CNOT([0, 4])}, "uses wire 4, but the reservoir has wires 0 to 3"),
        ({"circuit": lambda: qml.AmplitudeDamping(0.1, 2)}, "not a unitary gate"),
        ({"circuit": lambda: qml.measure(0)}, "not a unitary gate"),
        ({"circuit": lambda: qml.QubitUnitary(np.ones((2, 2)), 0)}, "is not unitary"),
        ({"circuit": lambda: qml.RX(np.nan, 0)}, "NaN or infinite"),
        ({"circuit": lambda: qml.RX(np.random.normal(), 0)}, "Give it an argument `seed`"),
        ({"circuit": lambda: (qml.H(0), qml.expval(qml.X(0)))[1]}, "reads Z on every qubit"),
        ({"circuit": qml.set_shots(qml.QNode(fixed_gates, qml.device("default.qubit")), 9)}, "QNode with shots"),
    ],
)
def test_what_cannot_work_is_refused_before_any_fit(options, message, monkeypatch):
    monkeypatch.setattr("qbench._fitting.pipeline.run_tasks", None)
    with pytest.raises(qbench.UserError, match=message):
        qbench.fit(QuantumReservoir(**{"memory_qubits": 2, **options}), data(2))
