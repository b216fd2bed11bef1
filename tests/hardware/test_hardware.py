import numpy as np
import pennylane as qml
import pytest
import torch

from qbench.errors import UserError
from qbench.hardware.device import DeviceKernel, SimulatedDevice
from qbench.hardware.noise import gates, outcome_probabilities, trajectory_probabilities
from qbench.hardware.resources import resources
from qbench.hardware.study import study
from qbench.quantum.circuit import unit_rows
from qbench.quantum.qft_kernel import qft_embedding
from qbench.quantum.variational import amplitude_circuit, angle_circuit
from tests.helpers.runs_in_memory import made_up_series, run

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


def test_a_sampled_gram_matrix_is_made_positive_semidefinite():
    kernel = DeviceKernel(qft_embedding(2), SimulatedDevice(shots=20))
    states = kernel.embed(np.random.default_rng(0).normal(size=(40, 4)))
    as_sampled = kernel.gram(states, states.copy())
    assert np.linalg.eigvalsh(as_sampled).min() < -0.1
    assert np.linalg.eigvalsh(kernel.gram(states, states)).min() > -1e-10


def test_resources_count_the_gates_and_the_state_preparation():
    assert resources(CIRCUIT, WEIGHTS) == {"qubits": 3, "depth": 13, "two_qubit_gates": 6}
    assert resources(amplitude_circuit(3, 2, "ring"), WEIGHTS)["two_qubit_gates"] >= 6 + 2**3 - 2


@pytest.mark.parametrize(
    ("overrides", "circuits"),
    [
        ("model=qnn", 1),
        ("model=hqnn", 2),
        ("model=qultsf model.n_qubits=2", 1),
        ("model=qft_krr dataset.lookback=4 model.ridge_min=0.01", 38),  # a tiny ridge magnifies any sampling error
        ("model=vqls", 1),
    ],
)
def test_each_quantum_model_nears_its_exact_error_as_shots_grow_and_noise_fades(overrides, circuits):
    series = made_up_series(60)
    fitted = run(f"dataset=file dataset.lookback=2 trainer.epochs=20 {overrides}", series).fits[0]
    found = study(fitted, series, shots=[10, 10**12], depolarising=[1e-9, 0.2], windows=12, repeats=2)
    (_, few), (_, many), (_, faint), (_, loud) = found["shots"] + found["depolarising"]
    assert [many, faint] == pytest.approx([found["exact"]] * 2, rel=0.01)
    assert min(abs(few - found["exact"]), abs(loud - found["exact"])) > abs(many - found["exact"])
    assert found["circuits_a_forecast"] == circuits


def test_a_classical_model_has_no_hardware_study():
    fitted = run("dataset=file model=persistence", made_up_series()).fits[0]
    with pytest.raises(UserError, match="network with a circuit"):
        study(fitted, made_up_series(), [10], [0.1], 5, 1)


def test_the_command_takes_one_kind_of_condition_alone_and_notices_changed_data(cli, tmp_path, mlflow_runs):
    file, values = tmp_path / "own.csv", made_up_series(60).values
    np.savetxt(file, values, header="y", comments="")
    cli("run", "dataset=file", f"dataset.path={file}", "dataset.lookback=2", "model=qnn", "trainer.epochs=1")
    command = ("hardware", mlflow_runs()[0].info.run_id, "depolarising=[]")
    printed = cli(*command, "shots=100")
    assert "shots=100" in printed
    assert "data has changed" not in printed
    assert "nothing to simulate" in cli(*command, "shots=[]", code=2)
    assert "shots must be" in cli(*command, f"shots={10**20}", code=2)
    np.savetxt(file, values[:40], header="y", comments="")
    assert "data has changed" in cli(*command, "shots=100")
