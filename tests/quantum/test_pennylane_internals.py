"""The private parts of PennyLane still do what `qbench/quantum/_pennylane_internals.py` takes them to do."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
import torch
from torch.overrides import TorchFunctionMode

from qbench.quantum import _pennylane_internals as internals
from qbench.system.seeding import seeded

CHANGED = f"PennyLane {qml.__version__} has changed a private part: update qbench/quantum/_pennylane_internals.py."


def turned(inputs):
    qml.RY(inputs[..., 0], 0)
    return qml.expval(qml.Z(0))


def test_a_torch_layer_calls_its_evaluator_with_a_whole_flattened_batch():
    layer = qml.qnn.TorchLayer(qml.QNode(turned, qml.device("default.qubit")), {})
    inputs = torch.rand(2, 3, 1)
    shapes = []

    def evaluator(rows):
        shapes.append(rows.shape)
        return -internals.evaluate_on_pennylane(layer, rows)

    assert hasattr(qml.qnn.TorchLayer, internals._EVALUATE), CHANGED
    assert internals.has_standard_evaluation(layer), CHANGED
    assert internals.evaluator_of(layer) is None, CHANGED
    internals.set_evaluator(layer, evaluator)
    assert internals.evaluator_of(layer) is evaluator, CHANGED
    assert torch.allclose(layer(inputs), -inputs[..., 0].cos(), atol=1e-6), CHANGED
    assert shapes == [(6, 1)], CHANGED


@pytest.mark.parametrize("name", ["default.qubit", "default.mixed", "lightning.qubit"])
def test_a_reseeded_device_repeats_its_shots(name):
    node = qml.QNode(lambda: (qml.Hadamard(0), qml.sample(wires=0))[1], qml.device(name, wires=1), shots=64)

    def sample(seed):
        with seeded(seed):
            internals.reseed_device(node.device)
        return node().tolist()

    assert sample(1) == sample(1) != sample(2), CHANGED


def test_a_gate_takes_new_parameters():
    gate = qml.RY(0.1, 0)
    internals.set_gate_parameters(gate, (0.7,))
    assert np.allclose(gate.matrix(), qml.RY(0.7, 0).matrix()), CHANGED


def test_a_copied_qnode_runs_another_function_and_the_original_its_own():
    node = qml.QNode(turned, qml.device("default.qubit"))
    doubled = internals.with_function(node, lambda inputs: turned(2 * inputs))
    assert np.allclose([node(np.ones(1)), doubled(np.ones(1))], np.cos([1, 2])), CHANGED


def test_the_call_of_every_qnode_can_be_replaced_and_put_back():
    node = qml.QNode(turned, qml.device("default.qubit"))
    internals.set_qnode_call(lambda node, inputs: -internals.call_on_pennylane(node, inputs))
    try:
        replaced = node(np.ones(1))
    finally:
        internals.set_qnode_call(internals.call_on_pennylane)
    assert np.allclose([replaced, node(np.ones(1))], [-np.cos(1), np.cos(1)]), CHANGED


def test_a_queue_holds_the_lock_against_other_threads_only():
    with internals.queue_lock(), qml.queuing.AnnotatedQueue():
        pass
    with qml.queuing.AnnotatedQueue(), ThreadPoolExecutor(1) as pool:
        assert not pool.submit(internals.queue_lock().acquire, blocking=False).result(), CHANGED


def test_templates_are_told_from_gates():
    assert internals.is_template(qml.AngleEmbedding([0.1], [0])), CHANGED
    assert not internals.is_template(qml.CNOT([0, 1])), CHANGED


def test_pennylanes_check_of_a_states_norm_is_recognised():
    recognised = []

    class Watch(TorchFunctionMode):
        def __torch_function__(self, func, types, args=(), kwargs=None):
            recognised.append(internals.is_checking_state_norm())
            return func(*args, **(kwargs or {}))

    state = torch.tensor([0.6, 0.8])
    with Watch():
        qml.StatePrep(state, 0, validate_norm=True)
    assert any(recognised), CHANGED
    assert not internals.is_checking_state_norm()
