"""Makes plain PennyLane QNodes of trained circuits, for `qml.draw`, `qml.specs` and `qml.to_openqasm`."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any

import numpy as np
import pennylane as qml
import torch
from pennylane.devices import DefaultMixed
from torch import Tensor, nn

from qbench.errors import UserError
from qbench.quantum._pennylane_internals import with_function
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, measurements_in, unit_rows
from qbench.quantum.layer import CircuitLayer
from qbench.quantum.on_pennylane import measurements_as_channels, replay, uses_outcomes
from qbench.quantum.qnodes import describe
from qbench.quantum.torch_layers import named_quantum_parts
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)

# The attributes under which qbench's own modules wrap a network. They say nothing about a circuit in it.
WRAPPERS = ("inner", "network", "shared")
# The arguments of one call of a function, by position or by name.
Call = dict[int | str, Any]


def trained_qnode(
    circuit: Circuit, weights: Any = (), encode: Callable[[Tensor], Tensor] | None = None, n_inputs: int | None = None
) -> qml.QNode:
    """Return a QNode of one input vector, with a copy of `weights` bound.

    It takes a list, an array or a tensor, and gives tensors only for a tensor. `encode` first turns a vector of
    `n_inputs` values into the circuit's own inputs. The node's `example_input` is a vector that it takes.
    """
    bound = torch.as_tensor(weights).detach().to("cpu", circuit.dtype, copy=True)
    size = circuit.n_inputs if n_inputs is None else n_inputs

    def trained_circuit(inputs: Any) -> Any:
        vector = _vector(inputs, size).to(circuit.dtype)
        if encode:
            vector = encode(vector)
        if circuit.normalise:
            vector = unit_rows(vector.double())
        with qml.queuing.AnnotatedQueue() as queue:
            returned = circuit.call(vector, bound)
        with qml.QueuingManager.stop_recording():
            operations = qml.tape.QuantumScript.from_queue(queue).operations
            script = qml.tape.QuantumScript(operations, list(measurements_in(returned)))
            if not isinstance(inputs, Tensor):
                (script,), _ = qml.transforms.convert_to_numpy_parameters(script)
        measurements = replay(script.operations, script.measurements)
        return measurements[0] if isinstance(returned, qml.measurements.MeasurementProcess) else measurements

    if circuit.node:  # its shots, noise or transforms are part of the model
        node = with_function(circuit.node.update(interface="auto"), trained_circuit)
    else:
        node = qml.QNode(trained_circuit, _device(circuit))
    node.example_input = np.linspace(0.1, 0.9, size) if circuit.example is None else circuit.example.double().numpy()
    return node


def network_qnodes(network: nn.Module, windows: Tensor) -> dict[str, qml.QNode]:
    """Return a trained QNode for each circuit that a network runs, under the name of the attribute that holds it.

    The network is run on two different `windows`, each alone, to see what its circuits are given.
    """
    layers = [(name, part) for name, part in network.named_modules() if isinstance(part, CircuitLayer)]
    found = [(name, trained_qnode(layer.circuit, layer.weights)) for name, layer in layers]
    parts = named_quantum_parts(network)
    calls = _first_calls(network, [part for _, part in parts], windows) if parts else []
    for (name, part), seen in zip(parts, calls, strict=True):
        node = None
        if seen:
            node = _of_bare_qnode(part, seen) if isinstance(part, qml.QNode) else _of_torch_layer(part, seen[0])
        if node:
            found.append((name, node))
        elif seen:
            log.warning("The QNode %s is left out, since not just one of its arguments depends on the window.", name)
    return dict(zip(_short_names([name for name, _ in found]), (node for _, node in found), strict=True))


def _vector(inputs: Any, size: int) -> Tensor:
    try:
        vector = inputs if isinstance(inputs, Tensor) else torch.tensor(np.array(inputs, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise UserError(f"This circuit takes one vector of {size} numbers: {error}") from error
    if vector.numel() != size:
        raise UserError(
            f"This circuit takes one vector of {size} values, not shape {list(vector.shape)}. "
            "Its `example_input` is one."
        )
    return vector.flatten()


def _device(circuit: Circuit) -> Any:
    """Choose an exact simulator that can run the circuit."""
    script = circuit.trial.script
    wires = circuit.wires or circuit.n_qubits
    measures_midway = any(isinstance(operation, qml.ops.MidMeasure) for operation in script.operations)
    if measures_midway and not uses_outcomes(script):
        return _ForgetfulDevice(wires=wires)
    is_noisy = any(isinstance(operation, qml.operation.Channel) for operation in script.operations)
    # Each outcome that is used takes a further wire.
    return qml.device("default.mixed" if is_noisy else "default.qubit", wires=None if measures_midway else wires)


def _forget_outcomes(tape: Any) -> tuple[list[Any], Callable[[Sequence[Any]], Any]]:
    return [tape.copy(operations=measurements_as_channels(tape.operations))], lambda results: results[0]


class _ForgetfulDevice(DefaultMixed):
    """Runs mid-circuit measurements whose outcomes nothing reads, without the wire that PennyLane spends on each."""

    def preprocess(self, execution_config: Any = None) -> Any:
        """Turn those measurements into channels, before all that `default.mixed` does."""
        pipeline, config = super().preprocess(execution_config)
        return qml.CompilePipeline(qml.transform(_forget_outcomes)) + pipeline, config


def _first_calls(network: nn.Module, parts: list[Any], windows: Tensor) -> list[list[Call]]:
    """Return, for each TorchLayer or QNode, the arguments of its first call on each window that reached it."""
    firsts: list[list[Call]] = [[] for _ in parts]
    for window in windows.split(1):
        with IN_PENNYLANE, ExitStack() as stack, seeded(0), torch.no_grad():
            calls = [stack.enter_context(_watched(part)) for part in parts]
            network.eval()(window)
        for kept, made in zip(firsts, calls, strict=True):
            kept += made[:1]
    return firsts


@contextmanager
def _watched(part: Any) -> Iterator[list[Call]]:
    """Collect the arguments of each call of a TorchLayer or a QNode."""
    calls: list[Call] = []

    def note(arguments: Sequence[Any], named: dict[str, Any]) -> None:
        given: list[tuple[int | str, Any]] = [*enumerate(arguments), *named.items()]
        calls.append(
            {key: value.detach().cpu().clone() if isinstance(value, Tensor) else value for key, value in given}
        )

    if isinstance(part, nn.Module):
        with part.register_forward_pre_hook(lambda _, arguments, named: note(arguments, named), with_kwargs=True):
            yield calls
        return
    function = part.func

    @wraps(function)
    def noting(*arguments: Any, **named: Any) -> Any:
        note(arguments, named)
        return function(*arguments, **named)

    part.func = noting
    try:
        yield calls
    finally:
        part.func = function


def _of_torch_layer(layer: Any, call: Call) -> qml.QNode:
    inputs = next(iter(call.values()))
    example = inputs.reshape(-1, inputs.shape[-1])[0]
    shapes = {name: weight.shape for name, weight in layer.qnode_weights.items()}
    circuit = describe(
        layer.qnode, len(example), shapes, input_name=layer.input_arg, dtype=example.dtype, example=example
    )
    flat = torch.cat([example.new_zeros(0), *(weight.cpu().flatten() for weight in layer.qnode_weights.values())])
    return trained_qnode(circuit, flat.reshape(circuit.weight_shape))


def _of_bare_qnode(node: qml.QNode, calls: list[Call]) -> qml.QNode | None:
    """Bind every argument that is the same for both windows. The one that is not is the input."""
    first, last = calls[0], calls[-1]
    varying = [key for key, value in first.items() if isinstance(value, Tensor) and not value.equal(last[key])]
    if len(varying) != 1:
        return None
    (input_key,) = varying
    example = first[input_key]
    # The window came as a batch of one, whose axis a circuit may or may not be able to do without.
    shape = example.shape[1:] if example.ndim > 1 and len(example) == 1 else example.shape

    def function(inputs: Tensor, _weights: Tensor) -> Any:
        given = {**first, input_key: inputs.reshape(shape if inputs.ndim == 1 else example.shape)}
        positional = [value for key, value in given.items() if isinstance(key, int)]
        return node.func(*positional, **{key: value for key, value in given.items() if isinstance(key, str)})

    source = with_function(node, function)
    return trained_qnode(describe(source, example.numel(), (0,), dtype=example.dtype, example=example.flatten()))


def _short_names(paths: list[str]) -> list[str]:
    """Name each circuit by the last attribute on its path, or `circuit` if it has none. Namesakes are numbered."""
    names = []
    for path in paths:
        attributes = [part for part in path.split(".") if part.isidentifier() and part not in WRAPPERS]
        names.append(attributes[-1] if attributes else "circuit")
    counts = Counter(names)
    return [f"{name}_{names[:place].count(name)}" if counts[name] > 1 else name for place, name in enumerate(names)]
