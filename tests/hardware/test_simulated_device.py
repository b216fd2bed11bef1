"""Shots, noise and gate counts, against PennyLane and closed forms."""

import numpy as np
import pennylane as qml
import pytest
import torch

from qbench.hardware.device import DeviceKernel, SimulatedDevice
from qbench.hardware.noise import gates, outcome_probabilities, trajectory_probabilities
from qbench.hardware.resources import resources
from qbench.quantum.circuit import unit_rows
from qbench.quantum.qft_kernel import qft_embedding
from qbench.quantum.variational import amplitude_circuit, angle_circuit

CIRCUIT = angle_circuit(3, 2, "y", "ring", "xyz")
INPUTS, WEIGHTS = (torch.tensor(np.random.default_rng(0).normal(size=size)) for size in ((1, 3), (2, 3, 3)))


def test_sampling_has_the_mean_and_variance_of_pennylanes_own():
    shots, repeats = 50, 1500
    ours = SimulatedDevice(shots=shots).bind(CIRCUIT)(INPUTS.expand(repeats, -1), WEIGHTS).numpy()
    node = qml.QNode(CIRCUIT.function, qml.device("default.qubit", wires=3, seed=0), diff_method=None)
    theirs = np.array(qml.set_shots(node, [shots] * repeats)(INPUTS[0].numpy(), WEIGHTS.numpy()))
    np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), atol=4 * np.sqrt(2 / shots / repeats))
    np.testing.assert_allclose(ours.var(axis=0), theirs.var(axis=0), rtol=4 * np.sqrt(4 / repeats))


def test_depolarising_noise_shrinks_one_qubit_by_its_closed_form():
    run_at = [SimulatedDevice(depolarising=rate).bind(angle_circuit(1, 1, "y", None, "x")) for rate in (0.0, 0.03)]
    clean, noisy = (run_on(INPUTS[:, :1], WEIGHTS[:1, :1]).item() for run_on in run_at)
    assert noisy == pytest.approx(clean * (1 - 4 * 0.03 / 3) ** 4)


@pytest.mark.parametrize("circuit", [CIRCUIT, amplitude_circuit(3, 2, "strong")], ids=["angles", "amplitudes"])
def test_trajectories_average_to_pennylanes_density_matrix(circuit):
    random = np.random.default_rng(0)
    inputs = unit_rows(torch.tensor(random.normal(size=(2, circuit.n_inputs))))
    clean, exact = (outcome_probabilities(circuit, inputs, WEIGHTS, rate, random) for rate in (0, 0.03))
    np.testing.assert_allclose(
        trajectory_probabilities(circuit, inputs, WEIGHTS, 0.03, random, 20_000), exact, atol=0.006
    )
    assert np.abs(clean - exact).max() > 0.05


def test_a_noisy_kernel_entry_equals_the_noisy_compute_uncompute_circuit():
    circuit, rate = qft_embedding(2), 0.02
    x, y = unit_rows(torch.tensor(np.random.default_rng(1).normal(size=(2, 4)))).numpy()
    forwards, backwards = gates(circuit, x, None), gates(circuit, y, None)[::-1]

    @qml.qnode(qml.device("default.mixed", wires=2))
    def compute_uncompute():
        for gate in forwards:
            qml.apply(gate)
            for wire in gate.wires:
                qml.DepolarizingChannel(rate, wire)
        for gate in backwards:
            for wire in gate.wires:
                qml.DepolarizingChannel(rate, wire)
            qml.adjoint(qml.MottonenStatePreparation(y, [0, 1]) if gate is backwards[-1] else gate)
        return qml.probs()

    kernel = DeviceKernel(circuit, SimulatedDevice(depolarising=rate))
    assert kernel.gram(kernel.embed(x[None]), kernel.embed(y[None])).item() == pytest.approx(compute_uncompute()[0])


@pytest.mark.slow
def test_a_sampled_gram_matrix_is_made_positive_semidefinite():
    kernel = DeviceKernel(qft_embedding(2), SimulatedDevice(shots=20))
    states = kernel.embed(np.random.default_rng(0).normal(size=(40, 4)))
    as_sampled = kernel.gram(states, states.copy())
    assert np.linalg.eigvalsh(as_sampled).min() < -0.1
    assert np.linalg.eigvalsh(kernel.gram(states, states)).min() > -1e-10


def test_resources_count_the_gates_and_the_state_preparation():
    assert resources(CIRCUIT, WEIGHTS) == {"qubits": 3, "depth": 13, "two_qubit_gates": 6}
    assert resources(amplitude_circuit(3, 2, "ring"), WEIGHTS)["two_qubit_gates"] >= 6 + 2**3 - 2
