"""Shots for models that move themselves onto a device: the quantum reservoir, and a user's own."""

import copy

import numpy as np
import pandas as pd
import pennylane as qml
import pytest

import qbench
from qbench.data.task import make_tasks
from qbench.hardware.resources import count_gates
from qbench.models._quantum_reservoir.model import QuantumReservoir


def wave(values=None):
    values = np.sin(np.arange(90) / 2) + np.random.default_rng(0).normal(0, 0.05, 90) if values is None else values
    return qbench.load_dataset(pd.DataFrame({"y": values}), lookback=3, scaler={"fit_on": "all"})


def ladder():
    qml.CNOT([0, 1])
    qml.CNOT([1, 2])


@pytest.mark.parametrize("carry", [False, True])
@pytest.mark.parametrize("protocol", ["protocol=paper", "protocol=fair protocol.trials=2", "evaluation=rolling"])
def test_a_reservoir_nears_its_exact_error_as_shots_grow(protocol, carry):
    data = wave()
    options = {"carry": carry, "memory_qubits": 1, "virtual_nodes": 2, "ridge": [1e-4, 1e-2, 1.0]}
    model = qbench.fit("quantum_reservoir", data, overrides=protocol.split(), **options)
    found = model.hardware(data, shots=[3, 10**17], repeats=2)
    exact, few, many = found["rmse"]  # and no rate of noise
    assert exact == pytest.approx(model.score(data)["rmse"])
    assert many == pytest.approx(exact, rel=1e-4)
    assert 1.2 * exact < few < 2  # a readout that had not been fitted to sampled features would be far off
    sizes = [found.attrs[key] for key in ("qubits", "depth", "two_qubit_gates", "circuits_a_forecast")]
    assert sizes == [2, None, None, 2]
    notes = " ".join(found.attrs["notes"])
    assert "fitted again" in notes and "Noise is not simulated" in notes and ("whole history" in notes) == carry


def test_values_that_are_read_together_come_from_the_same_bit_strings():
    model = qbench.fit("quantum_reservoir", wave(), memory_qubits=1).fitted.model
    windows = np.full((4000, 3, 1), 0.6)
    sampled = model.on_device(qbench.Device(shots=1), lambda same: same).features(windows)[:, 0]
    np.testing.assert_array_equal(sampled[..., 0] * sampled[..., 1], sampled[..., 2])
    np.testing.assert_allclose(sampled.mean(axis=0), model.features(windows[:1])[0, 0], atol=4 / np.sqrt(4000))


def test_a_users_circuit_has_its_gates_counted_and_noise_alone_is_refused():
    data = wave()
    model = qbench.fit(QuantumReservoir(circuit=ladder, memory_qubits=2, virtual_nodes=2), data)
    sizes = model.hardware(data, shots=[10], repeats=1).attrs
    assert (sizes["qubits"], sizes["two_qubit_gates"], sizes["circuits_a_forecast"]) == (3, 3 * 2 * 2, 2)
    with pytest.raises(qbench.UserError, match=r"Noise is not simulated.*Give some shots"):
        model.hardware(data, shots=[])


def test_a_gate_with_no_exact_decomposition_is_not_counted_as_free():
    analogue = qml.evolve(qml.X(0) @ qml.X(1) + qml.Z(0), 0.7)
    assert count_gates([qml.CNOT([0, 1]), analogue]) == {"depth": None, "two_qubit_gates": None}


@pytest.mark.parametrize("repeats_itself", [False, True])
def test_rolling_origins_share_each_measurement_unless_equal_windows_would_share_its_error(repeats_itself, monkeypatch):
    data = wave(np.tile([0.0, 3, 1, 2, 5], 18) if repeats_itself else None)
    model = qbench.fit("quantum_reservoir", data, ridge=1e-6, overrides=["evaluation=rolling", "evaluation.origins=4"])
    measured = []
    sample = qbench.Device.sample
    monkeypatch.setattr(
        qbench.Device, "sample", lambda self, given: (measured.append(len(given)), sample(self, given))[1]
    )
    model.hardware(data, shots=[10], repeats=1)
    n_train = [task.n_windows(task.train) for task in make_tasks(data.series, model.fitted.config)]
    assert sum(measured) == (sum(n_train) + 4 if repeats_itself else n_train[-1] + 4)


class Coin(qbench.Model):
    """Forecasts the last value as the chance that a qubit reads 1."""

    device = None

    def fit(self, train, validation=None):
        pass

    def predict(self, inputs):
        chances = np.hstack([1 - inputs[:, -1], inputs[:, -1]])
        return (chances if self.device is None else self.device.sample(chances))[:, 1:, None]

    def on_device(self, device, fit):
        device.declare(qubits=1, circuits=1, gates=[qml.RY(0.3, 0)])
        device.decline_noise("it is a coin")
        model = copy.copy(self)
        model.device = device
        return model


def test_a_model_that_can_move_to_a_device_counts_as_quantum():
    models = {"reservoir": "quantum_reservoir", "coin": Coin(), "nvar": "nvar"}
    assert "Counted as quantum: reservoir; coin." in str(qbench.compare(models, wave(), seeds=1))


def test_a_users_model_gets_the_binomial_error_and_is_not_said_to_be_fitted_again():
    data = wave(np.r_[0.0, 1.0, np.full(88, 0.5)])
    found = qbench.fit(Coin(), data).hardware(data, shots=[100], repeats=200)
    assert list(found["rmse"]) == pytest.approx([0, 0.05], rel=0.05)
    assert (found.attrs["depth"], found.attrs["notes"]) == (1, ["Noise is not simulated, since it is a coin."])
