"""A circuit means what PennyLane computes for one window alone, on every back end."""

import sys
import threading

import numpy as np
import pennylane as qml
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from qbench.errors import UserError
from qbench.hardware.device import SimulatedDevice
from qbench.hardware.resources import resources
from qbench.quantum.backends import FastBackend, PennyLaneBackend
from qbench.quantum.fast.compiler import CompiledCircuit, WindowByWindow
from qbench.quantum.qnodes import describe
from qbench.system.seeding import seeded
from tests.helpers import own_circuits
from tests.helpers.circuit_cases import (
    CASE_NAMES,
    COMPILED,
    EVERY,
    NOISY,
    SHAPE,
    WEIGHTS,
    WINDOWS,
    cases,
    circuit_model,
    ramp_windows,
)


def alone(function, windows, weights, device="default.qubit", as_row=False, **options):
    node = qml.QNode(getattr(function, "func", function), qml.device(device), **options)
    found = [node(window[None].clone() if as_row else window.clone(), weights) for window in windows]
    parts = [result if isinstance(result, list | tuple) else [result] for result in found]
    return torch.stack([torch.cat([torch.as_tensor(part).ravel() for part in result]) for result in parts])


def with_slopes(run, *arguments):
    outputs = run(*arguments)
    loss = (outputs * torch.arange(1, outputs.numel() + 1).reshape(outputs.shape)).sin().sum()
    return outputs, *torch.autograd.grad(
        loss, [part for part in arguments if part.requires_grad], materialize_grads=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_every_back_end_gives_pennylanes_values_and_gradients_for_each_window_alone(name, caplog):
    function, weights = EVERY[name], WEIGHTS.clone().requires_grad_()
    windows = WINDOWS.clone().requires_grad_(name not in ("np_arctan", "numpy", "math", "listed"))
    options = {"device": "default.mixed"} if name in NOISY else {"as_row": name in ("first_row", "columns")}
    expected = with_slopes(lambda x, w: alone(function, x, w, **options), windows, weights)
    circuit = describe(function, 3, (2, 3))

    run = FastBackend().bind(circuit)
    torch.testing.assert_close(with_slopes(run, windows, weights), expected, atol=1e-7, rtol=1e-9)
    assert isinstance(run, CompiledCircuit) == (name in COMPILED) == (not caplog.text)
    assert ("stays on PennyLane" in caplog.text) == (name in own_circuits.ON_PENNYLANE)
    assert isinstance(run, WindowByWindow) == (name in (*own_circuits.WINDOW_BY_WINDOW, "late_unitary"))

    on_default = with_slopes(PennyLaneBackend().bind(circuit), windows, weights)
    torch.testing.assert_close(on_default, expected, atol=1e-7, rtol=1e-9)
    on_lightning = PennyLaneBackend(device="lightning.qubit").bind(circuit)(WINDOWS, WEIGHTS)
    torch.testing.assert_close(on_lightning, expected[0], atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", ["own_norm", "probs", "reset", "evolved", "variances"])
def test_lightning_gives_the_same_gradients(name):
    circuit, arguments = describe(EVERY[name], 3, (2, 3)), [x.clone().requires_grad_() for x in (WINDOWS[:2], WEIGHTS)]
    backends = FastBackend(), PennyLaneBackend(device="lightning.qubit")
    torch.testing.assert_close(*(with_slopes(b.bind(circuit), *arguments) for b in backends), atol=2e-4, rtol=0)


@pytest.mark.parametrize("name", [*CASE_NAMES.split(), "rare_branch", "math", "unitary", "conditional", "many_resets"])
@pytest.mark.parametrize("rate", [0, 1e-10])
def test_the_simulated_device_agrees_when_it_has_next_to_no_noise(name, rate):
    circuit, device = describe(EVERY[name], 3, (2, 3)), SimulatedDevice(depolarising=rate)
    if name == "many_resets":
        with pytest.raises(Exception, match="two bases"):
            device.bind(circuit)(WINDOWS, WEIGHTS)
        return
    expected = FastBackend().bind(circuit)(WINDOWS[:2], WEIGHTS)
    torch.testing.assert_close(device.bind(circuit)(WINDOWS[:2], WEIGHTS), expected, atol=1e-6, rtol=0)
    assert resources(circuit, WEIGHTS)["two_qubit_gates"] >= 6


@pytest.mark.parametrize(
    ("name", "batched"),
    [(name, True) for name in ("documented", "noisy", "reset", "evolved", "trained_unitary")]
    + [(name, False) for name in ("own_norm", "sliced", "sorted", "plain_index")],
)
def test_default_qubit_takes_a_whole_batch_only_where_that_is_the_same(name, batched, caplog):
    PennyLaneBackend().bind(describe(EVERY[name], 3, (2, 3)))(WINDOWS, WEIGHTS)
    assert ("a window at a time" not in caplog.text) == batched


def test_two_threads_do_not_mix_the_gates_of_circuits_that_run_in_python():
    runs = [FastBackend().bind(describe(EVERY[name], 3, (2, 3))) for name in ("rare_branch", "unitary")]
    expected, found, usual = [run(WINDOWS, WEIGHTS) for run in runs], ([], []), sys.getswitchinterval()

    def work(k):
        found[k].extend(runs[k](WINDOWS, WEIGHTS) for _ in range(10))

    threads = [threading.Thread(target=work, args=[k], daemon=True) for k in range(2)]  # a fault may hang them
    sys.setswitchinterval(1e-5)
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(30)
    sys.setswitchinterval(usual)
    torch.testing.assert_close(found, [[values] * 10 for values in expected])


ARITHMETIC = [
    *(torch.add, torch.sub, torch.mul, torch.maximum, torch.minimum, torch.atan2),
    *(lambda a, _, f=f: f(a) for f in (torch.sin, torch.cos, torch.tanh, torch.atan, torch.sigmoid, torch.erf)),
    *(lambda a, _, f=f: f(a) for f in (torch.relu, torch.abs, torch.floor, torch.sign, torch.nn.functional.softplus)),
    lambda a, b: a / (1 + b * b),
    lambda a, b: torch.where(a > b, a**2, -b),
    lambda a, b: (a > 1.5) * b + (a <= -1) * 0.5,
    lambda a, b: torch.acos(a.clamp(-0.9, 0.9)) + torch.asin(torch.tanh(b) / 2),
    lambda a, b: torch.exp(-a.abs()) + torch.log(1 + b**2) + (1 + a * a) ** b.sin(),
    lambda a, b: a / torch.norm(b + 0.1 * torch.arange(3)),
    lambda a, b: a - b.mean() + a.max() * b.amin(),
    lambda a, b: a.roll(1) * b.sum() / 3 + a.var(),
    lambda a, b: torch.softmax(a, 0) * (a @ b).cos() + b.cumsum(0) / 3,
]
GATES = [qml.RX, qml.RY, qml.RZ, qml.Rot, qml.CRX, qml.CRZ, qml.IsingXX, qml.CNOT, qml.CZ, qml.H, qml.measure]


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(1, 10))
def test_random_circuits_with_curved_piecewise_and_whole_window_angles_equal_pennylane(seed, batch):
    def function(inputs, weights):
        random, known = np.random.default_rng(seed), [inputs, *weights]
        for _ in range(8):
            known.append(random.choice(ARITHMETIC)(known[-1], known[random.integers(len(known))]) + inputs / 4)
        qml.AngleEmbedding(known[-1] + weights[0], range(3), "Y")
        for gate in random.choice(GATES, 10):
            if gate is qml.measure:
                gate(int(random.integers(3)), reset=bool(random.integers(2)))
                continue
            angles = [known[random.integers(len(known))][random.integers(3)] for _ in range(gate.num_params)]
            gate(*angles, wires=random.permutation(3)[: gate.num_wires].tolist())
        return [qml.expval(qml.Z(0) @ qml.X(1)), qml.var(qml.Y(2)), qml.probs(wires=[1, 0])]

    windows = torch.randn(batch, 3, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))
    arguments = windows.requires_grad_(), (WEIGHTS - 3).requires_grad_()
    expected = with_slopes(lambda x, w: alone(function, x, w), *arguments)
    found = with_slopes(CompiledCircuit(describe(function, 3, (2, 3))), *arguments)
    torch.testing.assert_close(found, expected, atol=1e-9, rtol=1e-9)


def test_several_weight_arguments_are_passed_by_name_and_all_trained():
    fitted = circuit_model(cases.two_weights, weight_shapes={"second": [1], "first": [2, 3]}, head=True)
    fitted.fit(ramp_windows())
    layer, before = fitted.network[1], fitted.initial_network(SHAPE)[1].weights
    expected = alone(lambda x, w: cases.two_weights(x, w[1:].reshape(2, 3), w[:1]), WINDOWS, layer.weights)
    torch.testing.assert_close(layer(WINDOWS), expected)
    assert (layer.weights != before).all()
    with pytest.raises(UserError, match=r"model\.weight_shapes"):
        circuit_model(cases.two_weights).check(SHAPE, 9)


@pytest.mark.parametrize("backend", [FastBackend(), PennyLaneBackend()], ids=["fast", "default.qubit"])
def test_a_gradient_passes_through_numpy_and_its_loss_in_math_is_named(backend, caplog):
    through = [own_circuits.embedded(lambda x, w, sin=sin: x * sin(w[0])) for sin in (np.sin, torch.sin)]
    runs, weights = [backend.bind(describe(f, 3, (2, 3))) for f in through], WEIGHTS.clone().requires_grad_()
    torch.testing.assert_close(*(with_slopes(run, WINDOWS, weights) for run in runs))
    assert "no gradient" not in caplog.text
    circuit_model(own_circuits.sine_outside_torch, backend).fit(ramp_windows(n_rows=6))
    assert caplog.text.count("own_circuits.py, line") >= 1
    assert caplog.text.count("no gradient passes") == 1


def test_a_circuit_that_draws_random_numbers_draws_for_each_window_and_repeats_with_its_seed(caplog):
    first, second = circuit_model(own_circuits.jittered), circuit_model(own_circuits.jittered)
    for fitted in (first, second):
        fitted.fit(ramp_windows())
    np.testing.assert_equal(first.state(), second.state())
    assert len(np.unique(first.predict(np.full((4, 3, 1), 0.5)))) == 4
    assert first.samples_shots
    assert "draws random numbers" in caplog.text


def test_a_qnode_keeps_its_shots_its_transforms_and_the_order_of_its_wires(caplog):
    def run(node):
        return FastBackend().bind(describe(node, 3, (2, 3)))(WINDOWS, WEIGHTS)

    reordered = qml.QNode(own_circuits.wires_from_one, qml.device("default.qubit", wires=[2, 0, 3, 1]))
    noisy = qml.noise.insert(qml.QNode(cases.own_norm, qml.device("default.mixed", wires=3)), qml.BitFlip, 0.1)
    torch.testing.assert_close(run(reordered), torch.stack([reordered(x, WEIGHTS) for x in WINDOWS]))
    torch.testing.assert_close(run(noisy), torch.tensor([noisy(x, WEIGHTS) for x in WINDOWS]))
    assert "transform insert" in caplog.text

    sampling = circuit_model(qml.set_shots(cases.a_qnode, 7), weight_shape=[2, 3])
    sampling.start(SHAPE)
    with seeded(1):
        means = sampling.network[1](WINDOWS)
    with seeded(1):
        torch.testing.assert_close(sampling.network[1](WINDOWS), means)
    torch.testing.assert_close((7 * means) % 2, torch.ones_like(means))
    assert sampling.samples_shots
