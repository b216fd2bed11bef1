"""`FeatureMap`, which gives the states that a PennyLane function prepares, for many inputs at once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.errors import RunFailed, UserError, require_count
from qbench.quantum._density import density_matrices
from qbench.quantum._fidelity import state_fidelities
from qbench.quantum._trained_qnodes import trained_qnode
from qbench.quantum.backends import Backend, FastBackend, Runner
from qbench.quantum.circuit import Circuit
from qbench.quantum.qnodes import describe, why_kept
from qbench.system.lookup import import_object

NO_WEIGHTS = torch.zeros(0, dtype=torch.float64)


class FeatureMap:
    """A function that applies gates for one vector of inputs, made ready to run on a batch of them.

    It runs compiled where it can. Any other function runs a vector at a time, or on PennyLane, with the same result.

    Args:
        function: `function(inputs)`, a QNode, or the dotted path of either. What it returns or measures is ignored.
        n_inputs: The length of one vector.
        n_qubits: The number of wires, numbered from 0. None is those that the function uses, which may have any labels.
        backend: The `backend` that a model was given. By default it is the fast one.
        name: What to call it in messages, in place of "The feature map" and the function's own name.

    Attributes:
        n_qubits: The number of wires.
        is_mixed: Whether it has a channel or a measurement midway, so that its states are density matrices.

    Example:
        states = qbench.FeatureMap(lambda inputs: qml.AngleEmbedding(inputs, range(2)), n_inputs=2).states(np.eye(2))
    """

    def __init__(
        self,
        function: Any,
        n_inputs: int,
        n_qubits: int | None = None,
        backend: Backend | None = None,
        name: str = "",
    ) -> None:
        if n_qubits is not None:
            require_count("model.n_qubits", n_qubits)
        self._backend = backend or FastBackend()
        function = _found(function, name or "The feature map")
        name = name or f"The feature map {getattr(function, '__name__', type(function).__name__)}"
        self._circuit = _described(function, n_inputs, n_qubits, name)
        self.n_qubits = self._circuit.n_qubits
        self.is_mixed = _leaves_a_mixed_state(self._circuit.trial.script.operations)
        if not self.n_qubits:
            raise UserError(f"{self._circuit.name} applies no gates. It must apply them itself, and not call a QNode.")

    def states(self, rows: np.ndarray) -> np.ndarray:
        """Return the complex states `[sample, amplitude]` of `rows[sample, input]`, each up to a global phase."""
        if self.is_mixed:
            raise UserError(f"{self._circuit.name} has a channel or a measurement, so it gives no pure state.")
        with torch.no_grad():
            states = self._run(torch.tensor(rows, dtype=torch.float64), NO_WEIGHTS)
        return self._checked(states.numpy().astype(complex, copy=False))

    def density_matrices(self, rows: np.ndarray, depolarising: float = 0.0) -> np.ndarray:
        """Return the states as `[sample, row, column]`. Each gate's wires are depolarised at the given rate."""
        with torch.no_grad():
            inputs = torch.tensor(rows, dtype=torch.float64)
            return self._checked(density_matrices(self._circuit, inputs, NO_WEIGHTS, depolarising))

    @staticmethod
    def fidelities(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return |<x|y>|^2 as `[left, right]`, for two results of `states`."""
        return state_fidelities(left, right)

    def is_random(self) -> bool:
        """Tell whether a typical vector gets another state when it is run again."""
        row = self._circuit.example_arguments()[0][None].numpy()
        run = self.density_matrices if self.is_mixed else self.states
        try:
            return not np.allclose(run(row), run(row), rtol=0, atol=1e-12)
        except RunFailed:  # that vector is outside its domain, which real ones need not be
            return False

    def gates(self) -> list[Any]:
        """Return the PennyLane operations for a typical vector, as `Device.declare` takes them."""
        return list(self._circuit.record(*self._circuit.example_arguments()).operations)

    def qnode(self, scale: float = 1.0) -> qml.QNode:
        """Return a QNode from one vector, which it first multiplies by `scale`, to its state."""
        return trained_qnode(self._circuit, encode=lambda vector: scale * vector)

    @cached_property
    def _run(self) -> Runner:
        return self._backend.bind(self._circuit)

    def _checked(self, states: np.ndarray) -> np.ndarray:
        if not np.isfinite(states).all():
            raise RunFailed(
                f"{self._circuit.name} gives NaN for some window. The usual causes are an arcsin or a root of a value "
                "outside its domain, which test rows may reach, and an amplitude embedding of zeros."
            )
        return states


def _found(given: Any, name: str) -> Callable[[Any], Any]:
    """Return the quantum function that a dotted path, a QNode or a function stands for."""
    function = import_object(given, name)
    if isinstance(function, qml.QNode):
        if reason := why_kept(function, needs_gradient=False):
            raise UserError(f"{name} must give an exact state, but {reason}. Give the plain function.")
        function = function.func
    if not callable(function):
        raise UserError(f"{name} must be a function, or a dotted path such as mine.feature_map, not {given!r}.")
    return function


def _described(function: Callable[[Any], Any], n_inputs: int, n_qubits: int | None, name: str) -> Circuit:
    """Try a function to learn its wires. It is given tensors, which can be compiled, or arrays if it fails on those."""
    try:
        return _as_circuit(function, n_inputs, n_qubits, name, takes_arrays=False)
    except UserError:
        raise
    except Exception:
        try:
            return _as_circuit(function, n_inputs, n_qubits, name, takes_arrays=True)
        except Exception as error:
            raise UserError(
                f"{name} failed on a vector of {n_inputs} values with {type(error).__name__}: {error}\n"
                "It is called as feature_map(inputs), with the look-back times the channels of one window."
            ) from error


def _as_circuit(
    function: Callable[[Any], Any], n_inputs: int, n_qubits: int | None, name: str, takes_arrays: bool
) -> Circuit:
    known: list[Circuit] = []  # the circuit, once its first call has shown what it is like

    def circuit(inputs: Tensor, _weights: Tensor) -> Any:
        with qml.queuing.AnnotatedQueue() as queue:
            function(inputs.numpy() if takes_arrays else inputs)
        gates = [item for item in queue.queue if isinstance(item, qml.operation.Operator)]
        if known:
            _require_like_the_first_call(gates, known[0])
        for gate in gates:
            qml.QueuingManager.append(gate)
        return qml.state()

    circuit.__wrapped__ = function  # type: ignore[attr-defined]  # the guards follow this to the user's code
    untraceable = "computes with NumPy" if takes_arrays else None
    known.append(describe(circuit, n_inputs, (0,), n_qubits, name=name, untraceable=untraceable))
    if known[0].trial.script.batch_size not in (None, 1):
        raise UserError(f"{name} gives a gate several values for one angle. Index the window, as in inputs[0].")
    return known[0]


def _require_like_the_first_call(gates: list[Any], circuit: Circuit) -> None:
    """Refuse a window whose state would be of another size than the others."""
    wires = circuit.wires or ()
    if others := [wire for gate in gates for wire in gate.wires if wire not in wires]:
        raise UserError(
            f"{circuit.name} uses wire {others[0]!r} for some windows, but was taken to have the wires {list(wires)}. "
            "Number its wires from 0, and set model.n_qubits."
        )
    if _leaves_a_mixed_state(gates) and not _leaves_a_mixed_state(circuit.trial.script.operations):
        raise UserError(f"{circuit.name} has a channel or a measurement for only some windows. Apply it for all.")


def _leaves_a_mixed_state(gates: list[Any]) -> bool:
    return any(isinstance(gate, qml.operation.Channel | qml.ops.MidMeasure) for gate in gates)
