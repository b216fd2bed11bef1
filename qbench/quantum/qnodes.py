"""A user's QNode or quantum function as a `Circuit`."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from torch import Tensor

from qbench.errors import UserError
from qbench.quantum.circuit import Circuit

EXACT_DEVICES = ("DefaultQubit", "DefaultMixed", "LightningQubit", "LightningGPU", "LightningKokkos", "ReferenceQubit")
EXACT_GRADIENTS = ("best", "backprop", "adjoint", "device", "parameter-shift", "hadamard")
# These change how a circuit is run, and not what it gives.
NEUTRAL_TRANSFORMS = {"defer_measurements", "broadcast_expand", "batch_input", "split_non_commuting", "decompose"}
NEUTRAL_TRANSFORMS |= {"compile", "cancel_inverses", "merge_rotations", "commute_controlled", "undo_swaps"}


def why_kept(node: Any) -> str | None:
    """Why a QNode has to run as it is, if another exact simulator would not give the same."""
    if node is None:
        return None
    if node.shots:
        return "its QNode samples a finite number of shots"
    if type(node.device).__name__ not in EXACT_DEVICES or getattr(node.device, "readout_err", None):
        return f"its device, {node.device.name}, is not a plain exact simulator"
    for bound in node.compile_pipeline:
        if (name := getattr(bound.tape_transform, "__name__", "")) not in NEUTRAL_TRANSFORMS:
            return f"its QNode has the transform {name}"
    return None if node.diff_method in EXACT_GRADIENTS else f"its QNode has diff_method={node.diff_method}"


def seed_shots(node: Any) -> None:
    """A device has a generator of its own, which is seeded when the device is made, if at all."""
    if node.shots and isinstance(getattr(node.device, "_rng", None), np.random.Generator):
        node.device._rng = np.random.default_rng(np.random.randint(2**31))


def describe(
    source: Any,
    n_inputs: int,
    weight_shapes: Mapping[str, Sequence[int]] | Sequence[int],
    n_qubits: int | None = None,
    input_name: str | None = None,
    **details: Any,
) -> Circuit:
    """Named weights are passed by name, and the circuit takes several as one flat tensor. `details` are its fields."""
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
    circuit = Circuit(function, 0, n_inputs, shape, node=node if why_kept(node) else None, **details)
    trial = circuit.trial
    given = node.device.wires if node else None
    labels = list(given or _labels(trial.script, n_qubits))
    if n_qubits is not None and not node and len(labels) > n_qubits:
        raise UserError(f"The circuit uses the {len(labels)} wires {labels}, but model.n_qubits is {n_qubits}.")
    is_open = not given and n_qubits is None
    circuit = dataclasses.replace(circuit, n_qubits=len(labels), wires=tuple(labels), takes_more_wires=is_open)
    vars(circuit)["trial"] = trial
    return circuit


def _labels(script: Any, n_qubits: int | None) -> Sequence[Any]:
    """The wires in the order of a PennyLane device with `n_qubits` wires, or else of one that was given none."""
    used, numbered = list(script.wires), range(len(script.wires) if n_qubits is None else n_qubits)
    return numbered if all(wire in numbered for wire in used) else used


def _with_named_weights(
    function: Callable[..., Any], input_name: str | None, shapes: dict[str, tuple[int, ...]]
) -> Callable[[Any, Any], Any]:
    if input_name is None:
        others = [name for name in inspect.signature(function).parameters if name not in shapes]
        input_name = "inputs" if "inputs" in others or not others else others[0]

    def circuit(inputs: Tensor, weights: Tensor) -> Any:
        named, start = dict.fromkeys(shapes, weights), 0
        for name, shape in shapes.items() if len(shapes) > 1 else ():
            named[name] = weights[start : start + math.prod(shape)].reshape(shape)
            start += math.prod(shape)
        return function(**{input_name: inputs}, **named)

    circuit.__wrapped__ = function  # type: ignore[attr-defined]
    return circuit
