"""Compiled circuits equal PennyLane's, in values and gradients."""

import logging

import numpy as np
import pennylane as qml
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from qbench.errors import Incompatible, UserError
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.variational import amplitude_circuit, angle_circuit
from tests.helpers.against_pennylane import arguments, assert_equals_pennylane, values_and_gradients
from tests.helpers.random_circuits import AFFINE_ANGLES, CURVED_ANGLES, random_circuit

pytestmark = pytest.mark.slow


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans(), st.integers(1, 19))
def test_random_circuits_equal_pennylane_in_values_and_both_gradients(seed, n_qubits, embed, batch):
    assert_equals_pennylane(random_circuit(seed, n_qubits, embed, AFFINE_ANGLES), batch)


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans(), st.integers(1, 10))
def test_angles_that_are_not_affine_equal_pennylane(seed, n_qubits, embed, batch):
    assert_equals_pennylane(random_circuit(seed, n_qubits, embed, AFFINE_ANGLES + CURVED_ANGLES), batch)


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 19))
def test_circuits_whose_gates_read_no_inputs_equal_pennylane(seed, n_qubits, batch):
    assert_equals_pennylane(random_circuit(seed, n_qubits, True, [lambda x, w: w, lambda x, w: 0.5 - 2 * w]), batch)


@pytest.mark.parametrize("angle", [0.0, np.pi - 0.3, np.pi - 1e-3, np.pi])
def test_gates_at_or_near_a_full_flip_keep_their_accuracy_in_float32(angle):
    circuit = amplitude_circuit(8, 2, "strong")
    inputs, weights = arguments(circuit, 3, torch.float32)
    weights.data[:, :, 1] = angle
    runs = CompiledCircuit(circuit), PennyLaneBackend().bind(circuit)
    torch.testing.assert_close(*(values_and_gradients(run, inputs, weights) for run in runs), atol=3e-5, rtol=3e-5)


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 3e-5), (torch.float64, 1e-10)])
def test_shared_gates_near_the_identity_keep_their_gradients_on_several_tiles(dtype, tolerance):
    def function(inputs, weights):
        qml.AmplitudeEmbedding(inputs, wires=range(9))
        qml.BasicEntanglerLayers(weights, wires=range(9))
        return [qml.expval(qml.Y(0)), qml.expval(qml.Z(8))]

    circuit = Circuit(function, 9, 2**9, (2, 9), normalise=True)
    inputs, weights = arguments(circuit, 17, dtype)
    weights.data[:] = torch.tensor([0, 1e-6, -1e-3, 0.12, 0.13, -0.13, 2 * np.pi, 3.1, 1])
    runs = CompiledCircuit(circuit), PennyLaneBackend().bind(circuit)
    found = (values_and_gradients(run, inputs, weights) for run in runs)
    torch.testing.assert_close(*found, atol=tolerance, rtol=tolerance)


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_states_equal_pennylane_up_to_a_global_phase(seed, n_qubits, embed):
    circuit = random_circuit(seed, n_qubits, embed, AFFINE_ANGLES, returns_state=True)
    inputs, weights = (value.detach() for value in arguments(circuit, 11))
    ours, reference = CompiledCircuit(circuit)(inputs, weights), PennyLaneBackend().bind(circuit)(inputs, weights)
    np.testing.assert_allclose((ours.conj() * reference).sum(dim=1).abs(), 1, atol=1e-10)


@pytest.mark.parametrize("batch", [1, 15, 17, 40])
def test_ten_qubits_in_float32_equal_pennylane_whether_or_not_the_batch_fills_a_vector(batch):
    assert_equals_pennylane(amplitude_circuit(10, 3, "strong"), batch, torch.float32, tolerance=3e-5)


def test_the_qnn_circuit_equals_lightning():
    # PennyLane hands lightning's results to torch in float32.
    assert_equals_pennylane(angle_circuit(3, 2, "yz", "ring", "xyz"), 3, tolerance=1e-6, device="lightning.qubit")


def test_the_strong_entangler_is_pennylanes_template():
    def template(inputs, weights):
        qml.AmplitudeEmbedding(inputs, wires=range(4))
        qml.StronglyEntanglingLayers(weights, wires=range(4))
        return [qml.expval(qml.Z(wire)) for wire in range(4)]

    ours = amplitude_circuit(4, 5, "strong")
    reference = PennyLaneBackend().bind(Circuit(template, 4, 16, (5, 4, 3), normalise=True))
    torch.testing.assert_close(CompiledCircuit(ours)(*arguments(ours, 3)), reference(*arguments(ours, 3)))


def test_an_embedding_that_pads_and_normalises_by_itself_equals_pennylane():
    def function(inputs, weights):
        qml.AmplitudeEmbedding(inputs, wires=range(3), pad_with=0.0)
        qml.BasicEntanglerLayers(weights, wires=range(3))
        return qml.expval(qml.Z(2))

    assert_equals_pennylane(Circuit(function, 3, 5, (2, 3)), 4)


def test_threads_do_not_change_a_single_bit():
    circuit, usual, results = amplitude_circuit(10, 3, "strong"), torch.get_num_threads(), []
    run, (inputs, weights) = CompiledCircuit(circuit), arguments(circuit, 70, torch.float32)
    for threads in (1, 2):
        torch.set_num_threads(threads)
        results.append(values_and_gradients(run, inputs, weights))
    torch.set_num_threads(usual)
    torch.testing.assert_close(*results, atol=0, rtol=0)


@pytest.mark.parametrize("backend", [FastBackend(), PennyLaneBackend()], ids=["fast", "default.qubit"])
def test_an_all_zero_vector_is_embedded_as_the_ground_state_with_no_gradient(backend):
    circuit = amplitude_circuit(3, 2, "ring")
    inputs = torch.zeros(2, 8, dtype=torch.float64)
    inputs[1, 0] = 3.0
    outputs, of_inputs, of_weights = values_and_gradients(
        backend.bind(circuit), inputs.requires_grad_(), arguments(circuit, 2)[1]
    )
    torch.testing.assert_close(outputs[0], outputs[1])
    assert not of_inputs[0].any()
    assert of_weights.isfinite().all()


def test_a_gate_outside_the_set_falls_back_to_pennylane_with_a_notice(caplog):
    def function(inputs, weights):
        qml.RY(inputs[..., 0], 0)
        qml.QubitUnitary(np.array([[0, 1], [1, 0]]), 0)
        return qml.expval(qml.Z(0))

    with caplog.at_level(logging.WARNING):
        run = FastBackend().bind(Circuit(function, 1, 1))
    assert "QubitUnitary" in caplog.text
    assert run(torch.tensor([[0.3]]), torch.zeros(0)).item() == pytest.approx(-np.cos(0.3))


def test_arguments_of_the_wrong_shape_never_reach_the_kernel():
    with pytest.raises(UserError, match=r"inputs \[sample, 2\]"):
        CompiledCircuit(angle_circuit(2, 1, "y", "ring", "z"))(torch.zeros(4, 1), torch.zeros(1, 2, 3))


@pytest.mark.parametrize(("n_qubits", "memory"), [(24, "268 MB"), (336, r"10\^93 GB"), (7056, r"10\^2116 GB")])
def test_too_many_qubits_are_refused_with_their_memory(n_qubits, memory):
    with pytest.raises(Incompatible, match=f"{n_qubits} qubits.*{memory}"):
        FastBackend().check(n_qubits, "It")


def test_states_too_large_to_keep_are_simulated_again_for_the_gradient(monkeypatch):
    monkeypatch.setattr("qbench._compiler.torch_function.MOST_KEPT_BYTES", 0)
    assert_equals_pennylane(angle_circuit(3, 2, "yz", "ring", "xyz"), 19)
