"""Every use of the private parts of PennyLane. tests/quantum/test_pennylane_internals.py checks each of them."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
from torch import Tensor

from qbench._compiler.tracing.call_stack import frames

# The method by which a TorchLayer calls its QNode. Pickled modules hold an evaluator under this name.
_EVALUATE = "_evaluate_qnode"
# What a call of a QNode does, as a function of the QNode and the call's arguments.
call_on_pennylane = qml.QNode._impl_call


def set_qnode_call(function: Callable[..., Any]) -> None:
    """Make every QNode answer a call with `function(node, *args, **kwargs)`. `call_on_pennylane` is the original."""
    qml.QNode._impl_call = function


def queue_lock() -> Any:
    """Return the reentrant lock that PennyLane holds while a quantum function queues its gates."""
    return qml.queuing.AnnotatedQueue._lock


def has_standard_evaluation(layer: Any) -> bool:
    """Tell whether a TorchLayer's class calls its QNode as `qml.qnn.TorchLayer` itself does."""
    return getattr(type(layer), _EVALUATE) is getattr(qml.qnn.TorchLayer, _EVALUATE)


def set_evaluator(layer: Any, evaluator: Callable[[Tensor], Any]) -> None:
    """Make one TorchLayer call `evaluator(inputs)` in place of its QNode."""
    vars(layer)[_EVALUATE] = evaluator


def evaluator_of(layer: Any) -> Any:
    """Return what `set_evaluator` gave a layer, or None."""
    return vars(layer).get(_EVALUATE)


def evaluate_on_pennylane(layer: Any, inputs: Tensor) -> Any:
    """Call a TorchLayer's QNode as its class does, whether or not the layer has an evaluator."""
    return getattr(type(layer), _EVALUATE)(layer, inputs)


def reseed_device(device: Any) -> None:
    """Give a device that has a NumPy generator a new one, seeded from NumPy's global generator."""
    if not isinstance(getattr(device, "_rng", None), np.random.Generator):
        return
    device._rng = np.random.default_rng(np.random.randint(2**31))
    # A Lightning device samples through its state vector, which keeps the generator that it was made with.
    state_vector = getattr(device, "_statevector", None)
    if state_vector is not None:
        state_vector._rng = device._rng


def set_gate_parameters(gate: Any, parameters: tuple[Any, ...]) -> None:
    """Replace the parameters of a gate that is already queued."""
    gate.data = parameters


def with_function(node: Any, function: Callable[..., Any]) -> Any:
    """Copy a QNode, with its device, shots and transforms, so that it runs another function."""
    node = copy.copy(node)
    node.func = function
    return node


def is_template(operation: Any) -> bool:
    """Tell whether an operation is one of PennyLane's templates, which have no base class of their own."""
    return type(operation).__module__.startswith("pennylane.templates")


def is_checking_state_norm() -> bool:
    """Tell whether the caller was reached from PennyLane's check of the norm of a state that it is to prepare.

    That check reads a value in Python, yet need not end a trace: the compiled circuit makes the check again.
    """
    return any(frame.f_code.co_qualname == "StatePrep._preprocess" for frame in frames())
