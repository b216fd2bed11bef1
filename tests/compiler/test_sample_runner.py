"""Circuits that run a sample at a time, with their amplitudes in the lanes, equal PennyLane's."""

import tracemalloc

import numpy as np
import pennylane as qml
import pytest
import torch

from qbench._compiler import torch_function
from qbench._compiler.block_runner import BlockRunner
from qbench._compiler.sample_runner import SampleRunner
from qbench.quantum.backends import PennyLaneBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.variational import amplitude_circuit, angle_circuit
from tests.helpers.against_pennylane import arguments, assert_equals_pennylane, values_and_gradients
from tests.helpers.random_circuits import AFFINE_ANGLES, CURVED_ANGLES, random_circuit

pytestmark = pytest.mark.slow

both_precisions = pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 3e-5), (torch.float64, 1e-10)])


@pytest.fixture
def by_sample(monkeypatch):
    """Run small circuits a sample at a time too, and fail if one runs in blocks."""
    monkeypatch.setattr(torch_function, "SAMPLE_OVERHEAD", 0)
    monkeypatch.setattr(torch_function, "UPDATE_BY_SAMPLE", 0)
    monkeypatch.setattr(torch_function, "BlockRunner", None)


@both_precisions
@pytest.mark.parametrize("seed", range(4))
def test_random_circuits(by_sample, seed, dtype, tolerance):
    circuit = random_circuit(seed, 8 + seed // 2, seed % 2 == 1, AFFINE_ANGLES + CURVED_ANGLES, n_gates=40)
    assert_equals_pennylane(circuit, 1 + seed, dtype, tolerance)


@both_precisions
@pytest.mark.parametrize("keeps_states", [True, False])
def test_every_kind_of_measurement_after_a_flip_with_all_wires_as_controls(
    by_sample, monkeypatch, keeps_states, dtype, tolerance
):
    def function(inputs, weights):
        qml.AngleEmbedding(inputs + 2, wires=range(8))
        qml.MultiControlledX(range(8))
        qml.StronglyEntanglingLayers(weights, wires=range(8))
        qml.MultiControlledX(range(7, -1, -1))
        energy = qml.X(0) @ qml.Z(7) + 0.5 * qml.Z(0) @ qml.Y(4) - qml.Z(2) + 0.2 * qml.Z(6)
        return qml.expval(energy), qml.var(energy), qml.probs(wires=[7, 1, 3]), qml.expval(qml.I(2))

    if not keeps_states:
        monkeypatch.setattr(torch_function, "MOST_KEPT_BYTES", 0)
    assert_equals_pennylane(Circuit(function, 8, 8, (1, 8, 3)), 2, dtype, tolerance)


@both_precisions
@pytest.mark.parametrize("embed", [False, True])
def test_noise(by_sample, embed, dtype, tolerance):
    def function(inputs, weights):
        if embed:
            qml.AmplitudeEmbedding(inputs, wires=range(4), normalize=True)
        qml.BitFlip(0.1, 3)
        qml.AngleEmbedding(inputs[..., :4], wires=range(4))
        for layer in range(2):
            qml.StronglyEntanglingLayers(weights[layer], wires=range(4))
            for wire in range(4):
                qml.AmplitudeDamping(0.05 + 0.1 * wire, wire)
                qml.CNOT([wire, (wire + 1) % 4])
        return qml.expval(qml.Y(0) @ qml.Z(3)), qml.probs(wires=[1, 2])

    assert_equals_pennylane(Circuit(function, 4, 16, (2, 1, 4, 3)), 2, dtype, tolerance)


def test_measuring_midway(by_sample):
    def function(inputs, weights):
        qml.AngleEmbedding(inputs, wires=range(7))
        qml.BasicEntanglerLayers(weights[:1], wires=range(7))
        qml.cond(qml.measure(5, reset=True), qml.RY)(weights[0, 0], 6)
        qml.BasicEntanglerLayers(weights[1:], wires=range(7))
        return [qml.expval(qml.Z(wire)) for wire in range(7)]

    assert_equals_pennylane(Circuit(function, 7, 7, (2, 7)), 2)


@both_precisions
def test_states_up_to_a_global_phase(by_sample, dtype, tolerance):
    circuit = random_circuit(0, 10, False, AFFINE_ANGLES, returns_state=True, n_gates=60)
    inputs, weights = (value.detach() for value in arguments(circuit, 2, dtype))
    ours, reference = CompiledCircuit(circuit)(inputs, weights), PennyLaneBackend().bind(circuit)(inputs, weights)
    assert ours.dtype == dtype.to_complex()
    np.testing.assert_allclose((ours.conj() * reference).sum(dim=1).abs(), 1, atol=tolerance)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_row_of_zeros_is_the_ground_state_and_an_infinite_one_spoils_no_other(by_sample):
    circuit = amplitude_circuit(8, 1, "ring")
    inputs = torch.zeros(3, 256, dtype=torch.float64)
    inputs[1, 0] = 3.0
    inputs[2, 5] = torch.inf
    run = CompiledCircuit(circuit)
    outputs, of_inputs, _ = values_and_gradients(run, inputs.requires_grad_(), arguments(circuit, 1)[1])
    torch.testing.assert_close(outputs[0], outputs[1])
    assert not of_inputs[0].any()
    assert outputs[2].isnan().all()


def test_one_sample_of_twelve_qubits_runs_by_itself_and_a_full_batch_in_blocks():
    circuit = angle_circuit(12, 2, "y", "strong", "zzx")
    simulator = CompiledCircuit(circuit).simulator
    runners = [simulator.arguments(*arguments(circuit, batch, torch.float32))[0] for batch in (1, 32)]
    assert [type(runner) for runner in runners] == [SampleRunner, BlockRunner]
    assert_equals_pennylane(circuit, 1, torch.float32, 3e-5)


def test_threads_do_not_change_a_single_bit():
    circuit, usual, results = angle_circuit(16, 1, "y", "ring", "zz"), torch.get_num_threads(), []
    run, given = CompiledCircuit(circuit), arguments(circuit, 5, torch.float32)
    for threads in (1, 2):
        torch.set_num_threads(threads)
        results.append(values_and_gradients(run, *given))
    torch.set_num_threads(usual)
    torch.testing.assert_close(*results, atol=0, rtol=0)


def test_a_large_circuit_needs_the_memory_of_a_few_states_and_gives_its_closed_form():
    def function(inputs, weights):
        qml.AngleEmbedding(inputs, wires=range(18), rotation="Y")
        for wire in range(17):
            qml.CNOT([wire, wire + 1])
        return [qml.expval(qml.Z(wire)) for wire in range(18)]

    inputs = torch.linspace(-0.5, 0.5, 18)[None].requires_grad_()

    def run():
        outputs = CompiledCircuit(Circuit(function, 18, 18))(inputs, torch.zeros(0))
        return outputs, *torch.autograd.grad(outputs.sum(), inputs)

    run()  # compiles the kernels
    tracemalloc.start()
    try:
        found = run()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 5 * 8 * 2**18
    expected = inputs.cos().cumprod(dim=1)
    torch.testing.assert_close(found, (expected, *torch.autograd.grad(expected.sum(), inputs)), atol=3e-5, rtol=3e-5)
