"""Describing a user's QNode or quantum function as a `Circuit`."""

import copy
import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pennylane as qml
from torch import Tensor

from qbench.errors import UserError
from qbench.quantum._pennylane_internals import reseed_device
from qbench.quantum.circuit import Circuit

EXACT_DEVICES = ("DefaultQubit", "DefaultMixed", "LightningQubit", "LightningGPU", "LightningKokkos", "ReferenceQubit")
EXACT_GRADIENTS = ("best", "backprop", "adjoint", "device", "parameter-shift", "hadamard")
# These change how a circuit is run, and not what it gives.
NEUTRAL_TRANSFORMS = {"defer_measurements", "broadcast_expand", "batch_input", "split_non_commuting", "decompose"}
NEUTRAL_TRANSFORMS |= {"compile", "cancel_inverses", "merge_rotations", "commute_controlled", "undo_swaps"}


def why_kept(node: Any, needs_gradient: bool = True) -> str | None:
    """Say why a QNode has to run as it is, or None if any exact simulator would give the same.

    Unless it `needs_gradient`, it may have no method for one.
    """
    if node is None:
        return None
    if node.shots:
        return "its QNode samples a finite number of shots"
    if type(node.device).__name__ not in EXACT_DEVICES or getattr(node.device, "readout_err", None):
        return f"its device, {node.device.name}, is not a plain exact simulator"
    for bound in node.compile_pipeline:
        name = getattr(bound.tape_transform, "__name__", "")
        if name not in NEUTRAL_TRANSFORMS:
            return f"its QNode has the transform {name}"
    if node.diff_method in EXACT_GRADIENTS or (node.diff_method is None and not needs_gradient):
        return None
    return f"its QNode has diff_method={node.diff_method}"


def uses_backpropagation(node: Any) -> bool:
    """Tell whether a QNode's gradients are torch's own, through a simulation in torch."""
    return node.diff_method in ("best", "backprop") and node.device.name.startswith("default.")


def untracked(node: Any) -> Any:
    """Copy a QNode for a run that the user did not ask for, and which a `qml.Tracker` of theirs should not count."""
    node = copy.copy(node)
    node.device = copy.copy(node.device)
    node.device.tracker = qml.Tracker()
    return node


def seed_shots(node: Any) -> None:
    """Make a QNode's shots follow the run's seed. Its device has a generator of its own, seeded once if at all."""
    if node.shots:
        reseed_device(node.device)


def describe(
    source: Any,
    n_inputs: int,
    weight_shapes: Mapping[str, Sequence[int]] | Sequence[int],
    n_qubits: int | None = None,
    input_name: str | None = None,
    **details: Any,
) -> Circuit:
    """Make a `Circuit` of a QNode or a quantum function, which is called once to find its wires.

    Named weights are passed by name, and the circuit takes several as one flat tensor. `details` are further fields of
    the `Circuit`.
    """
    node = source if isinstance(source, qml.QNode) else None
    function = node.func if node else source
    if not callable(function):
        raise UserError(f"A circuit must be a function or a QNode, not {type(function).__name__}.")
    if isinstance(weight_shapes, Mapping):
        shapes = {name: tuple(shape) for name, shape in weight_shapes.items()}
        shape = next(iter(shapes.values())) if len(shapes) == 1 else (sum(map(math.prod, shapes.values())),)
        function = _with_named_weights(function, input_name, shapes)
    else:
        shape = tuple(weight_shapes)
    circuit = Circuit(function, 0, n_inputs, shape, node=node if why_kept(node) else None, source=node, **details)
    trial = circuit.trial
    given = node.device.wires if node else None
    labels = list(given or _labels(trial.script, n_qubits))
    if n_qubits is not None and not node and len(labels) > n_qubits:
        raise UserError(f"The circuit uses the {len(labels)} wires {labels}, but model.n_qubits is {n_qubits}.")
    is_open = not given and n_qubits is None
    circuit = dataclasses.replace(circuit, n_qubits=len(labels), wires=tuple(labels), takes_more_wires=is_open)
    vars(circuit)["trial"] = trial  # fills the cached property, so that the function is not called again
    return circuit


def _labels(script: Any, n_qubits: int | None) -> Sequence[Any]:
    """Order the wires as a PennyLane device with `n_qubits` wires does, or else as one that was given none."""
    used = list(script.wires)
    numbered = range(len(script.wires) if n_qubits is None else n_qubits)
    return numbered if all(wire in numbered for wire in used) else used


def _with_named_weights(
    function: Callable[..., Any], input_name: str | None, shapes: dict[str, tuple[int, ...]]
) -> Callable[[Any, Any], Any]:
    """Wrap a function of named weights as one of `inputs` and a single tensor of weights."""
    if input_name is None:
        others = [name for name in inspect.signature(function).parameters if name not in shapes]
        input_name = "inputs" if "inputs" in others or not others else others[0]

    def circuit(inputs: Tensor, weights: Tensor) -> Any:
        named = dict.fromkeys(shapes, weights)
        if len(shapes) > 1:
            start = 0
            for name, shape in shapes.items():
                named[name] = weights[start : start + math.prod(shape)].reshape(shape)
                start += math.prod(shape)
        return function(**{input_name: inputs}, **named)

    # The guards skip this package's functions, and follow this attribute to the user's.
    circuit.__wrapped__ = function  # type: ignore[attr-defined]
    return circuit
