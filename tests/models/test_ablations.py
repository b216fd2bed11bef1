"""Each switch removes what it says, and nothing else."""

import numpy as np
import pennylane as qml
import pytest
import torch

from qbench._fitting.instantiate import build_model
from qbench.config import compose
from qbench.data.windows import Shape
from qbench.hardware.resources import resources
from qbench.quantum.layer import CircuitLayer
from tests.helpers.runs_in_memory import made_up_series, run

SMALL = "dataset=file dataset.lookback=4 trainer.epochs=1"
NETWORKS = ["model=qnn", "model=hqnn", "model=qultsf model.n_qubits=3"]
SHAPE = Shape(4, 1, ("y",), (0,))


def network(overrides):
    return build_model(compose(f"{SMALL} {overrides}".split())).initial_network(SHAPE)


def circuit_layers(module):
    return [part for part in module.modules() if isinstance(part, CircuitLayer)]


def fitted(overrides):
    return run(f"{SMALL} {overrides}", made_up_series()).fits[0].model


@pytest.mark.slow
@pytest.mark.parametrize("model", NETWORKS)
def test_no_entanglement_drops_every_cnot_but_the_state_preparations_and_keeps_the_start(model):
    whole, bare = network(model), network(f"{model} model.entangle=false")
    torch.testing.assert_close(whole.state_dict(), bare.state_dict())
    for one, other in zip(circuit_layers(whole), circuit_layers(bare), strict=True):
        before, after = (resources(x.circuit, x.weights.detach())["two_qubit_gates"] for x in (one, other))
        assert before - after == one.weights.shape[0] * one.circuit.n_qubits  # a ring a layer
        assert after == 0 or one.circuit.normalise


@pytest.mark.parametrize("model", NETWORKS[1:])
def test_a_frozen_circuit_keeps_its_angles_while_the_rest_trains(model):
    start = {name: value.numpy() for name, value in network(model).state_dict().items()}

    def unchanged(overrides):
        return {name for name, value in fitted(overrides).state().items() if np.array_equal(value, start[name])}

    assert unchanged(f"{model} model.frozen=true") == {name for name in start if name.endswith(".weights")} != set()
    assert not unchanged(model)


@pytest.mark.parametrize("model", NETWORKS)
def test_the_classical_stand_in_has_no_circuit_and_about_the_same_size(model):
    whole, classical = network(model), network(f"{model} model.classical=true")
    assert circuit_layers(whole)
    assert not circuit_layers(classical)
    sizes = [sum(weight.numel() for weight in module.parameters()) for module in (whole, classical)]
    assert sizes[1] == pytest.approx(sizes[0], rel=0.15)


def test_vqls_without_entanglement_is_a_product_state_and_frozen_it_keeps_its_start():
    def schmidt_rank(model):
        return np.linalg.matrix_rank(model.measure.solution(model.angles).reshape(2, 2), tol=1e-9)

    frozen = fitted("model=vqls model.frozen=true")
    np.testing.assert_equal(frozen.angles, np.random.default_rng(0).uniform(0, 2 * np.pi, frozen.angles.shape))
    assert schmidt_rank(frozen) == 2
    assert schmidt_rank(fitted("model=vqls model.entangle=false model.max_evaluations=30")) == 1


@pytest.mark.parametrize(("switch", "gone"), [("qft", {"QFT"}), ("protective", {"RX", "RY"})])
def test_a_kernel_switch_removes_its_own_gates(switch, gone):
    def gates(overrides):
        circuit = build_model(compose(f"{SMALL} model=qft_krr {overrides}".split())).embedding(SHAPE)
        return {gate.name for gate in qml.tape.make_qscript(circuit.function)(np.eye(4)[0], None).operations}

    assert gates(f"model.{switch}=false") == gates("") - gone != gates("")
