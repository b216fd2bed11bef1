"""VQLS: its costs and overlaps against the matrix formulas, and its solutions against exact ones."""

import numpy as np
import pytest

from qbench.data.series import Series
from qbench.data.windows import Shape
from qbench.errors import Incompatible
from qbench.models._quantum.vqls import VQLS
from qbench.quantum.backends import FastBackend
from qbench.quantum.vqls_circuits import Ansatz
from qbench.quantum.vqls_estimators import CircuitEstimator, StateEstimator
from tests.helpers.runs_in_memory import made_up_series, metrics, run

PLAIN = "dataset=nifty model=vqls"  # its windows and scaling, on whichever series is given


def dense_system(n_qubits, seed=0):
    random, size = np.random.default_rng(seed), 2**n_qubits
    rotation = np.linalg.qr(random.normal(size=(size, size)))[0]
    vector, ansatz = random.normal(size=size), Ansatz(n_qubits, 3)
    matrix = rotation @ np.diag(np.linspace(1, 3, size)) @ rotation.T
    return matrix, vector / np.linalg.norm(vector), ansatz, random.uniform(0, 6, ansatz.weight_shape)


def solver(size, **options):
    model = VQLS(**options)
    model.shape = Shape(size, 1, ("y",), (0,))
    return model


@pytest.mark.slow
@pytest.mark.parametrize(("n_qubits", "seed"), [(1, 0), (1, 1), (2, 2), (2, 3), (3, 4)])
def test_the_circuits_and_the_fast_path_give_the_cost_of_the_matrix_formula(n_qubits, seed):
    matrix, vector, ansatz, weights = dense_system(n_qubits, seed)
    fast = StateEstimator(ansatz, FastBackend())
    psi = matrix @ fast.solution(weights)
    for estimator in (fast, CircuitEstimator(ansatz)):
        assert estimator.cost(matrix, vector)(weights) == pytest.approx(1 - (vector @ psi) ** 2 / (psi @ psi), abs=1e-9)


def test_shot_estimates_converge_to_the_exact_cost():
    matrix, vector, ansatz, weights = dense_system(1)
    exact = CircuitEstimator(ansatz).cost(matrix, vector)(weights)

    def typical_error(shots):
        cost = CircuitEstimator(ansatz, shots=shots, seed=0).cost(matrix, vector)
        return np.sqrt(np.mean([(cost(weights) - exact) ** 2 for _ in range(12)]))

    assert 0 < typical_error(40_000) < min(0.015, typical_error(100) / 8)


def test_the_swap_test_gives_the_size_of_an_overlap_and_the_hadamard_test_its_sign_too():
    matrix, _, ansatz, weights = dense_system(2)
    rows = np.vstack([matrix, -matrix]) / np.linalg.norm(np.vstack([matrix, matrix]), axis=1, keepdims=True)
    expected, circuits = rows @ StateEstimator(ansatz, FastBackend()).solution(weights), CircuitEstimator(ansatz)
    np.testing.assert_allclose(circuits.overlaps(weights, rows, signed=False), np.abs(expected), atol=1e-9)
    signed = circuits.overlaps(weights, rows, signed=True)
    np.testing.assert_allclose(signed * np.sign(signed[0] * expected[0]), expected, atol=1e-9)  # x and -x are one state


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_qubits", [1, 2, 3])
def test_well_conditioned_systems_are_solved(n_qubits, seed):
    matrix, vector, *_ = dense_system(n_qubits, seed)
    model = solver(len(vector), seed=seed)
    model.solve(matrix, vector)
    truth = np.linalg.solve(matrix, vector)
    fidelity = (model.measure.solution(model.angles) @ truth) ** 2 / (truth @ truth)
    assert fidelity > 0.999
    assert model.diagnostics["fidelity"] == pytest.approx(fidelity)
    assert model.diagnostics["condition_number"] == pytest.approx(3)


def test_the_classical_solution_does_not_steer_the_solver(monkeypatch):
    matrix, vector, *_ = dense_system(1)
    honest, misled, solve = solver(2), solver(2), np.linalg.solve
    honest.solve(matrix, vector)
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: np.ones(2) if a is matrix else solve(a, b))
    misled.solve(matrix, vector)
    np.testing.assert_array_equal(misled.angles, honest.angles)
    assert misled.diagnostics["fidelity"] != honest.diagnostics["fidelity"]


@pytest.mark.slow
def test_running_every_circuit_gives_the_forecast_of_the_fast_path():
    series = Series(made_up_series(30).values - 6.5, ("y",))
    fast, circuits = (metrics(f"{PLAIN} model.estimator={name}", series) for name in ("state", "circuits"))
    assert circuits["forecast"] == pytest.approx(fast["forecast"], rel=1e-4)


def test_a_series_that_changes_sign_warns_with_swap_and_is_forecast_rightly_with_hadamard(caplog):
    series = Series(np.sin(0.9 * np.arange(40.0))[:, None], ("y",))
    assert metrics(f"{PLAIN} dataset.split.test=10 model.readout=hadamard", series)["rmse"] < 1e-5
    assert not caplog.text
    assert metrics(f"{PLAIN} dataset.split.test=10", series)["rmse"] > 0.3
    assert "changes sign" in caplog.text


def test_sixteen_lags_run():
    outcome = run(f"{PLAIN} dataset.lookback=16 model.max_evaluations=60", made_up_series())
    costs = [entry["cost"] for entry in outcome.fits[0].model.history]
    assert costs[-1] < costs[0]


@pytest.mark.parametrize(
    ("values", "overrides", "message"),
    [
        (np.arange(30.0), "dataset.lookback=3", "power of two"),
        (np.arange(9.0), "dataset.lookback=4", "Too few points"),
        (np.full(30, 2.0), "", "singular"),
        (np.zeros(30), "", "all zero"),
    ],
)
def test_bad_systems_get_a_clear_message(values, overrides, message):
    with pytest.raises(Incompatible, match=message):
        run(f"{PLAIN} {overrides}", Series(values[:, None], ("y",)))
