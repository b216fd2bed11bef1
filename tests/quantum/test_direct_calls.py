"""QNodes that are called directly, after `accelerate`, against the same calls on plain PennyLane."""

import copy
import io
import logging
import pickle
import pickletools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pennylane as qml
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

import qbench
from qbench._compiler.tracing.guards import Guards
from qbench.errors import UserError
from qbench.hardware.device import SimulatedDevice
from qbench.quantum.backends import PennyLaneBackend
from qbench.quantum.torch_layers import follow_backend
from qbench.system.seeding import seeded
from qbench.training._compiled.stepper import CompiledStepper
from tests.helpers import direct_styles
from tests.helpers.circuit_cases import case_file, ramp_windows
from tests.helpers.direct_styles import DEVICE, N, layered
from tests.helpers.own_modules import fitted_module

INPUTS = torch.linspace(0.1, 1.3, 2 * N).reshape(2, N)
WEIGHTS = torch.linspace(0.4, 2.0, 2 * N).reshape(2, N)
SCALE = 1.0


def assert_same(found, expected):
    """Compare the nesting, and each value's type, shape, precision, numbers and need of a gradient."""
    (found, nesting), (expected, expected_nesting) = map(qml.pytrees.flatten, (found, expected))
    assert nesting == expected_nesting
    for ours, theirs in zip(found, expected, strict=True):
        assert type(ours) is type(theirs)
        assert getattr(ours, "requires_grad", None) == getattr(theirs, "requires_grad", None)
        if isinstance(ours, torch.Tensor):
            torch.testing.assert_close(ours, theirs, atol=2e-5, rtol=2e-5)
        elif isinstance(ours, str):
            assert ours == theirs
        else:
            np.testing.assert_allclose(ours, theirs, atol=2e-5, strict=True)


def assert_as_on_pennylane(use):
    """`use(prepare)` returns results, having given its modules or QNodes to `prepare`."""
    with seeded(0):
        expected = use(lambda unchanged: unchanged)
    with seeded(0):
        assert_same(use(qbench.accelerate), expected)


def with_gradients(results, leaves):
    parts = [part for part in qml.pytrees.flatten(results)[0] if torch.is_tensor(part) and part.requires_grad]
    if not parts:
        return results, ()
    loss = sum((k * part.flatten() * torch.arange(1, 1 + part.numel())).sin().sum() for k, part in enumerate(parts, 1))
    return results, torch.autograd.grad(loss / 10, leaves, materialize_grads=True)


GATES = [qml.RX, qml.RY, qml.RZ, qml.PhaseShift, qml.Rot, qml.CRY, qml.IsingZZ, qml.CNOT, qml.H, qml.SWAP]
ANGLES = [lambda a, b: a, lambda a, b: b, lambda a, b: a * b - 1, lambda a, b: abs(a) + b / 2, lambda a, b: 0.7]
MEASUREMENTS = [
    lambda wires: qml.expval(qml.Z(wires[0])),
    lambda wires: qml.expval(qml.X(wires[1]) @ qml.Y(wires[2])),
    lambda wires: qml.var(qml.Z(wires[2])),
    lambda wires: qml.probs(wires=[wires[2], wires[0]]),
    lambda wires: qml.probs(),
]
NESTINGS = [lambda a, b: a(), lambda a, b: [a()], lambda a, b: (a(), b()), lambda a, b: {"z": [a()], "a": b()}]
SETTINGS = 2 * [("default.qubit", "best")] + [
    ("default.qubit", "parameter-shift"),
    ("lightning.qubit", "parameter-shift"),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*trainable parameters")
@given(st.integers(0, 10**6))
def test_random_direct_calls_equal_pennylane_in_form_values_and_gradients_and_are_compiled(seed):
    random = np.random.default_rng(seed)

    def choose(options):
        return options[random.integers(len(options))]

    wires = choose([[0, 1, 2], [2, 0, 1], ["b", 0, "a"]])
    device_name, diff_method = choose(SETTINGS)
    batch = choose([(), (1,), (2,), (3,)]) if diff_method == "best" else ()  # PennyLane's shifts fail on a batch
    features_first = choose([False, True])
    weights_batch = choose([(), batch])
    dtypes = choose([torch.float32, torch.float64]), choose([torch.float32, torch.float64])
    is_numpy = choose([False, False, True])
    inputs_need_gradient = choose([False, True])
    steps = [(choose(GATES), choose(ANGLES), random.permutation(3), random.integers(3, size=3)) for _ in range(6)]
    nesting, first, second = choose(NESTINGS), choose(MEASUREMENTS), choose(MEASUREMENTS)

    def use(prepare):
        found = []
        closure = {}

        def circuit(inputs, *, scale, n_steps=6):
            features = [inputs[k] if features_first else inputs[..., k] for k in range(3)]
            for wire, feature in zip(wires, features, strict=True):
                qml.RY(feature * scale, wire)
            for gate, angle, places, picks in steps[:n_steps]:
                # NumPy's arrays cannot be multiplied by a tensor that needs a gradient.
                others = [scale] * 3 if is_numpy else features
                angles = [angle(closure["weights"][..., k], others[k]) for k in picks[: gate.num_params]]
                gate(*angles, wires=[wires[place] for place in places[: gate.num_wires]])
            return nesting(lambda: first(wires), lambda: second(wires))

        node = prepare(qml.QNode(circuit, qml.device(device_name, wires=wires), diff_method=diff_method))
        for n_steps in (6, 3, 6):
            # Halves, so that there are ties and zeros.
            inputs = torch.randint(-2, 3, (3, *batch) if features_first else (*batch, 3)).to(dtypes[0]) / 2
            weights = torch.randn(*weights_batch, 3, dtype=dtypes[1], requires_grad=True)
            closure["weights"] = 2 * weights
            leaves = [weights, inputs.requires_grad_()] if inputs_need_gradient else [weights]
            given = inputs.numpy(force=True) if is_numpy else inputs
            found.append(with_gradients(node(given, scale=torch.rand(()).item(), n_steps=n_steps), leaves))
        if prepare is qbench.accelerate:
            assert [(report.status, report.reasons) for report in qbench.explain(node)] == [("compiled", ())]
        return found

    assert_as_on_pennylane(use)


class Model(direct_styles.Direct):
    gain = 1.0

    def body(self, row):
        return layered(row * self.gain * SCALE, self.weights)

    def other_method(self, x):
        return self.circuit(x)[1]


class LayerModel(direct_styles.Style):
    gain = 1.0

    def __init__(self):
        super().__init__()
        self.layer = qml.qnn.TorchLayer(qml.QNode(self.body, DEVICE), {"weights": (1, N)})

    def body(self, inputs, weights):
        return layered(inputs * self.gain * self.weights[0], weights)

    def forward(self, x):
        return self.layer(x * self.weights[0])


class BranchingLayerModel(LayerModel):
    def body(self, inputs, weights):
        return super().body(inputs if inputs.sum() < 100 else -inputs, weights)


def test_a_compiled_call_runs_neither_the_function_nor_the_device(monkeypatch):
    model = qbench.accelerate(nn.Sequential(Model()))
    with qml.Tracker(DEVICE) as tracker:
        expected = model(INPUTS), model[0].other_method(INPUTS)
    assert not tracker.totals
    monkeypatch.setattr(qml.queuing.AnnotatedQueue, "__enter__", lambda _: pytest.fail("A function ran."))
    for call in (model, model.forward, model[0], model[0].forward):
        assert_same((call(INPUTS), model[0].other_method(INPUTS)), expected)


class OwnCall(Model):
    def __call__(self, x):
        return self.circuit(x)[1]


def with_forward_on_the_instance(model):
    model.forward = lambda x: model.circuit(x)[1]
    return model


def with_a_hook(model):
    model.register_forward_hook(lambda module, args, _: module.circuit(*args)[1])
    return model


@pytest.mark.parametrize(
    "build",
    [
        lambda prepare: prepare(OwnCall()),
        lambda prepare: pickle.loads(pickle.dumps(prepare(OwnCall()))),
        lambda prepare: prepare(with_forward_on_the_instance(Model())),
        lambda prepare: with_forward_on_the_instance(prepare(Model())),
        lambda prepare: copy.deepcopy(prepare(with_a_hook(Model()))),
    ],
)
def test_all_that_a_call_of_the_module_runs_is_compiled(build):
    def use(prepare):
        model = build(prepare)
        with qml.Tracker(model.circuit.device) as tracker, torch.no_grad():
            model(INPUTS)
        assert bool(tracker.totals) == (prepare is not qbench.accelerate)
        return with_gradients(model(INPUTS), [model.weights])

    assert_as_on_pennylane(use)
    with qml.Tracker(DEVICE) as tracker, torch.no_grad():
        OwnCall()(INPUTS[0])
    assert tracker.totals["executions"] == 1


@pytest.mark.parametrize("n_samples", [1, 2])
def test_a_layers_weights_and_inputs_may_change_in_place_before_the_backward_pass(n_samples):
    def use(prepare):
        layer = prepare(qml.qnn.TorchLayer(qml.QNode(layered_inputs, DEVICE), {"weights": (1, N)}))
        inputs = INPUTS[:n_samples].clone().requires_grad_()
        outputs = layer(inputs)
        with torch.no_grad():
            inputs += 1
            layer.weights += 1
        return with_gradients(outputs, [inputs, layer.weights])

    assert_as_on_pennylane(use)


def test_inputs_that_the_kernels_read_in_place_may_not_change_before_the_backward_pass():
    layer = qbench.accelerate(qml.qnn.TorchLayer(qml.QNode(layered_inputs, DEVICE), {"weights": (1, N)}))
    inputs = INPUTS.T.contiguous().T
    outputs = layer(inputs)
    inputs += 1
    with pytest.raises(RuntimeError, match="inplace"):
        outputs.sum().backward()


def layered_inputs(inputs, weights):
    return layered(inputs, weights)


def test_a_projector_on_a_basis_state_is_compiled(caplog):
    def overlap(inputs, weights):
        qml.AngleEmbedding(inputs, range(N))
        qml.BasicEntanglerLayers(weights, range(N))
        return [qml.expval(qml.Projector([1, 0], wires=[2, 0])), qml.var(qml.Projector([1], wires=1))]

    def use(prepare):
        node = qml.QNode(overlap, DEVICE)
        layer = prepare(qml.qnn.TorchLayer(node, {"weights": (2, N)}))
        return with_gradients([layer(INPUTS), prepare(node)(INPUTS, layer.weights)], [layer.weights])

    assert_as_on_pennylane(use)
    assert not caplog.text


def test_code_outside_the_module_sees_an_unchanged_pennylane():
    before = dict(vars(qml.QNode))

    def n_executions():
        with qml.Tracker(DEVICE) as tracker, torch.no_grad():  # the device keeps the results, and is copied later
            model.circuit(INPUTS[0])
        return tracker.totals.get("executions", 0)

    class Failing(Model):
        def forward(self, x):
            with ThreadPoolExecutor(1) as pool:
                assert (n_executions(), pool.submit(n_executions).result()) == (0, 1)
            raise KeyboardInterrupt

    model = qbench.accelerate(Failing())
    with pytest.raises(KeyboardInterrupt):
        model(INPUTS)
    assert n_executions() == 1
    assert dict(vars(qml.QNode)) == before


def test_threads_can_call_one_module_at_once():
    model, batches = Model(), list(torch.rand(12, 2, N))
    expected = [model(batch) for batch in batches]
    with ThreadPoolExecutor(3) as pool:
        assert_same(list(pool.map(qbench.accelerate(model), batches)), expected)


def test_copies_and_pickles_follow_their_own_state_and_stay_compiled(caplog):
    def use(prepare):
        model = prepare(prepare(Model()))
        model(INPUTS)
        torch.save(model, stream := io.BytesIO())
        copies = [copy.copy(model), copy.deepcopy(model).double(), pickle.loads(pickle.dumps(model))]
        copies.append(torch.load(io.BytesIO(stream.getvalue()), weights_only=False))
        for count, twin in enumerate(copies):
            twin.gain = 2.0 + count
            twin.circuit = qml.QNode(twin.body, DEVICE)
        with torch.inference_mode():
            found = [twin(INPUTS.clone()) for twin in copies]
        if prepare is qbench.accelerate:
            assert {qbench.explain(twin)[0].status for twin in copies} == {"compiled"}
        return found, model(INPUTS), model.requires_grad_(False)(INPUTS), list(model.state_dict()), repr(model)

    assert_as_on_pennylane(use)
    assert not caplog.text


def test_a_pickle_names_only_released_paths():
    pickled = pickle.dumps([qbench.accelerate(Model()), qbench.accelerate(qml.QNode(layered, DEVICE))])
    texts = {text for _, text, _ in pickletools.genops(pickled) if str(text).startswith("qbench.")}
    assert texts == {"qbench.quantum.torch_layers", "qbench.quantum.backends"}


def test_a_trace_is_never_used_for_other_values_and_a_warning_names_what_keeps_changing(monkeypatch, caplog):
    plain = Model()
    fast = qbench.accelerate(copy.deepcopy(plain))
    for count in range(20):
        monkeypatch.setitem(globals(), "SCALE", 1 + count / 7)
        assert_same(fast(INPUTS[:1]), plain(INPUTS[:1]))
        assert count > 9 or not caplog.text
    assert ["`SCALE`, which keeps changing" in message for message in caplog.messages] == [True]


def test_state_inside_a_librarys_object_is_read_on_every_call(caplog):
    def use(prepare):
        table = pd.Series([1.0])
        node = prepare(qml.QNode(lambda row: layered(row * float(table[0]), WEIGHTS), DEVICE))
        before = node(INPUTS[0])
        table[0] = 3.0
        return before, node(INPUTS[0])

    assert_as_on_pennylane(use)
    assert "`table`, a Series, whose changes cannot be seen" in caplog.text


def test_a_function_that_leads_into_a_large_package_is_not_followed_all_the_way():
    def circuit(row):
        assert getattr(st, "integers")  # noqa: B009  (with getattr, any of its attributes may be read)
        return layered(row, WEIGHTS)

    assert_as_on_pennylane(lambda prepare: prepare(qml.QNode(circuit, DEVICE))(INPUTS))
    assert len(Guards(circuit).found) < 10_000


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")
def test_a_scripted_submodule_and_a_parametrised_weight_leave_a_call_compiled(caplog):
    def use(prepare):
        model = nn.utils.parametrize.register_parametrization(Model(), "weights", nn.Tanh())
        model = prepare(nn.Sequential(torch.jit.script(nn.Linear(N, N)), model))
        return with_gradients(model(INPUTS), list(model.parameters()))

    assert_as_on_pennylane(use)
    assert not caplog.text


def test_a_float_is_compared_in_the_precision_of_the_tensor_that_it_meets(caplog):
    def circuit(row, threshold):
        return layered(torch.pi * (row[0] > threshold) + row, WEIGHTS)

    def use(prepare):
        node = prepare(qml.QNode(circuit, DEVICE))
        return [node(torch.full((N,), 0.1), threshold) for threshold in (0.5, 0.1, 0.0)]

    assert_as_on_pennylane(use)
    assert not caplog.text


def test_a_function_that_asks_for_the_type_of_its_argument_gets_the_true_answer():
    def use(prepare):
        node = prepare(qml.QNode(lambda row: layered(-row if torch.is_tensor(row) else 2 * row, WEIGHTS), DEVICE))
        return node(np.zeros(N)), node(np.ones(N))

    assert_as_on_pennylane(use)


def test_a_large_batch_is_simulated_without_a_trace_or_a_warning(caplog):
    def use(prepare):
        weights = WEIGHTS.clone().requires_grad_()
        means = [part.mean() for part in prepare(qml.QNode(layered, DEVICE))(torch.rand(7000, N), weights)]
        return with_gradients(means, [weights])

    assert_as_on_pennylane(use)
    assert not caplog.text


def second_derivatives(model):
    inputs = INPUTS.clone().requires_grad_()
    outputs = model(inputs)
    model.gain = 2.0  # the backward pass must not see this
    slopes = torch.autograd.grad(outputs.sum(), [inputs, model.weights], create_graph=True)
    return with_gradients([outputs, *slopes], list(model.parameters()))


def func_transforms(model):
    def total(weights):
        return torch.func.functional_call(model, weights, (INPUTS,)).sum()

    found = [torch.func.grad(total)(dict(model.named_parameters())), torch.func.vmap(model)(INPUTS[:, None])]
    return [*found, torch.func.jacrev(model)(INPUTS), torch.func.jvp(model, (INPUTS,), (INPUTS,))]


def forward_mode(model):
    forward_ad = torch.autograd.forward_ad
    with forward_ad.dual_level():
        return tuple(forward_ad.unpack_dual(model(forward_ad.make_dual(INPUTS, INPUTS))))


@pytest.mark.parametrize("derivatives", [second_derivatives, func_transforms, forward_mode])
@pytest.mark.parametrize("kind", [Model, LayerModel])
def test_other_derivatives_are_pennylanes_with_one_notice(kind, derivatives, caplog):
    assert_as_on_pennylane(lambda prepare: derivatives(prepare(kind())))
    assert ["for second derivatives" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    "kind", [direct_styles.DropsGatesAtRandom, direct_styles.ClosureOverALoop, BranchingLayerModel]
)
def test_a_second_derivative_is_of_the_gates_that_the_forward_pass_made(kind):
    assert_as_on_pennylane(lambda prepare: second_derivatives(prepare(kind())))


def test_functional_call_stays_compiled_and_a_graph_can_be_used_twice(caplog):
    def use(prepare):
        weights = WEIGHTS.clone().requires_grad_()
        total = torch.func.functional_call(prepare(Model()), {"weights": weights.sin()}, (INPUTS,)).sum()
        return [torch.autograd.grad(total, weights, retain_graph=True) for _ in range(2)]

    assert_as_on_pennylane(use)
    assert not caplog.text


def test_an_accelerated_qnode_is_a_qnode_to_pennylanes_tools(caplog):
    def use(prepare):
        node = prepare(qml.QNode(layered, DEVICE))
        others = [qml.compile(node), node.update(diff_method="parameter-shift"), pickle.loads(pickle.dumps(node))]
        assert {type(other) for other in others} == {type(node)}
        weights = qml.numpy.array(WEIGHTS.numpy(), requires_grad=True)
        results = [call(np.ones(N), weights) for call in (node, *others)]
        assert not caplog.text
        slopes = qml.grad(lambda weights: node(np.ones(N), weights)[0])(weights)
        return results, slopes, qml.draw(node)(INPUTS[0], WEIGHTS), str(qml.specs(node)(INPUTS[0], WEIGHTS).resources)

    assert_as_on_pennylane(use)
    assert "another library than torch" in caplog.text


def test_a_call_that_pennylane_refuses_raises_its_error_and_no_warning(caplog):
    def amplitudes(vector):
        qml.AmplitudeEmbedding(vector, [0])
        return qml.probs(0)

    node = qbench.accelerate(qml.QNode(amplitudes, DEVICE))
    node(torch.tensor([0.6, 0.8]))
    with pytest.raises(ValueError, match=r"norm 1\.0"):
        node(torch.tensor([0.6, 0.9]))
    with pytest.raises(qml.exceptions.WireError):
        qbench.accelerate(qml.QNode(layered, qml.device("default.qubit", wires=1)))(INPUTS, WEIGHTS)
    assert not caplog.text


def test_a_layer_that_takes_only_a_batch_still_works(caplog):
    def use(prepare):
        node = qml.QNode(lambda inputs, weights: layered(inputs.reshape(2, N), weights), DEVICE)
        return prepare(qml.qnn.TorchLayer(node, {"weights": (2, N)}))(INPUTS)

    assert_as_on_pennylane(use)
    assert "fails on one sample alone" in caplog.text


def test_a_users_gate_keeps_its_parameter_shift_on_pennylanes_back_end_too():
    styles = case_file("styles")
    plain = styles.OwnMathGateByParameterShift()
    follow_backend(moved := copy.deepcopy(plain), PennyLaneBackend())
    assert_same(styles.step(moved), styles.step(plain))


def test_anything_else_is_refused_with_the_fix():
    with pytest.raises(UserError, match=r"goes above @qml\.qnode"):
        qbench.accelerate(layered)
    with pytest.raises(UserError, match="was not accelerated"):
        qbench.explain(Model())


class Forecaster(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.weights, self.head = nn.Parameter(torch.rand(1, N)), nn.Linear(N, 1)

    def forward(self, windows):
        columns = qml.QNode(layered, DEVICE)(windows.flatten(1), self.weights)
        return self.head(torch.stack(columns, dim=1))[..., None]


@pytest.mark.slow
def test_a_run_compiles_direct_calls_with_its_network_and_trains_as_on_pennylane(caplog):
    ours = fitted_module(Forecaster)
    assert isinstance(ours.trainer.stepper(ours.initial_network(ours.shape), ramp_windows()), CompiledStepper)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    theirs = fitted_module(Forecaster, PennyLaneBackend())
    np.testing.assert_allclose(ours.predict(ramp_windows().inputs), theirs.predict(ramp_windows().inputs), atol=1e-9)
    with pytest.raises(UserError, match="cannot be moved to a simulated device"):
        fitted_module(Forecaster, SimulatedDevice())
