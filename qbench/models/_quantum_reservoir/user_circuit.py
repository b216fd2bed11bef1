"""A user's PennyLane function for a reservoir: how it is called, and the checks that it can serve as one."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pennylane as qml

from qbench import UserError

# Arguments that the reservoir fills in by name. Any other one that has no default is the row of inputs.
SUPPLIED = ("wires", "seed")
HOW_IT_IS_CALLED = (
    "A reservoir's circuit is `circuit()`, which follows an RY encoding, or `circuit(inputs)`, which encodes one row "
    "itself. It may also take `wires` and `seed`."
)


@dataclass(frozen=True)
class UserCircuit:
    """The gates between one virtual node and the next. Two are equal if they have the same function and gates.

    `inputs_name` is the argument that takes a row of `n_channels` values, or None if the gates are fixed.
    """

    function: Callable[..., Any]
    inputs_name: str | None
    n_channels: int
    n_qubits: int
    seed: int | None
    digest: str = ""  # of the gates for an example row, which change if a variable that the function reads does

    @classmethod
    def checked(cls, source: Any, n_channels: int, n_qubits: int, seed: int) -> "UserCircuit":
        """Try a function or QNode on an example row, and refuse it unless it applies a unitary that is not random."""
        function = _function_of(source)
        takes_seed = "seed" in inspect.signature(function).parameters
        circuit = cls(function, _inputs_name(function), n_channels, n_qubits, seed if takes_seed else None)
        digest = _digest(circuit.gates(circuit.example_row))
        if digest != _digest(circuit.gates(circuit.example_row)):
            raise UserError(
                f"{circuit.name} applies other gates each time that it is called, but a reservoir is fixed. Give it an "
                "argument `seed`, and draw from np.random.default_rng(seed)."
            )
        return replace(circuit, digest=digest)

    @property
    def example_row(self) -> np.ndarray:
        """A row with no zeros or equal values."""
        return np.linspace(0.2, 0.7, self.n_channels)

    @property
    def name(self) -> str:
        """What messages call it."""
        return _name(self.function)

    def apply(self, row: Any) -> None:
        """Queue the gates for a row, which may be a tensor that is being traced, and none of the measurements."""
        for gate in self._record(row).operations:
            qml.QueuingManager.append(gate)

    def gates(self, row: np.ndarray) -> list[Any]:
        """Return the gates for one row, with NumPy parameters, without queueing them."""
        try:
            with qml.QueuingManager.stop_recording():
                (script,), _ = qml.transforms.convert_to_numpy_parameters(self._record_array_or_tensor(row))
            is_batch = script.batch_size is not None
        except UserError:
            raise
        except Exception as error:
            given = f" on a row of shape [{self.n_channels}]" if self.inputs_name else ""
            raise UserError(
                f"{self.name} failed{given} with {type(error).__name__}: {error}\n{HOW_IT_IS_CALLED}"
            ) from error
        if is_batch:
            raise UserError(f"{self.name} gives a gate several angles at once. Give it one, such as inputs[0].")
        self._require_usable(script)
        return [gate for gate in script.operations if not isinstance(gate, qml.Barrier | qml.Snapshot)]

    def _record(self, row: Any) -> Any:
        parameters = inspect.signature(self.function).parameters
        supplied = {"wires": list(range(self.n_qubits)), "seed": self.seed}
        arguments = {name: supplied[name] for name in SUPPLIED if name in parameters}
        if self.inputs_name:
            arguments[self.inputs_name] = row
        return qml.tape.make_qscript(self.function)(**arguments)

    def _record_array_or_tensor(self, row: np.ndarray) -> Any:
        """Record the function for a row as an array, or as a tensor if it computes with torch."""
        try:
            return self._record(row.copy())
        except (TypeError, AttributeError):
            import torch

            return self._record(torch.tensor(row))

    def _require_usable(self, script: Any) -> None:
        if not script.operations:
            raise UserError(f"{self.name} applies no gates. {HOW_IT_IS_CALLED}")
        for wire in script.wires:
            if wire not in range(self.n_qubits):
                raise UserError(
                    f"{self.name} uses wire {wire!r}, but the reservoir has wires 0 to {self.n_qubits - 1}. Number its "
                    "wires from 0, and set model.input_qubits and model.memory_qubits to add up to their count."
                )
        for gate in script.operations:
            if isinstance(gate, qml.operation.StatePrepBase):
                raise UserError(
                    f"{self.name} applies {gate.name}, which is not a unitary gate. The input qubits start each row in "
                    "|0>, so prepare them with rotations, or with qml.MottonenStatePreparation."
                )
            if isinstance(gate, qml.operation.Channel | qml.ops.MidMeasure):
                raise UserError(
                    f"{self.name} applies {gate.name}, which is not a unitary gate. Leave it out: the reservoir "
                    "itself resets the input qubits before each row."
                )
            if not all(np.isfinite(np.asarray(part, dtype=complex)).all() for part in gate.data):
                raise UserError(f"{self.name} gives {gate.name} a value that is NaN or infinite.")
        for measurement in script.measurements:
            words = measurement.obs.pauli_rep if measurement.obs is not None else {}
            if words is None or any(letter != "Z" for word in words for letter in word.values()):
                raise UserError(
                    f"{self.name} measures {measurement.obs.name}, but the reservoir reads Z on every qubit. Return "
                    "nothing, and end with gates that turn to the basis that you want."
                )


def _function_of(source: Any) -> Callable[..., Any]:
    if not isinstance(source, qml.QNode):
        if not callable(source):
            raise UserError(f"model.circuit must be a function or its dotted path, not {type(source).__name__}.")
        return source
    if source.shots or len(source.compile_pipeline):
        raise UserError(
            f"{_name(source)} is a QNode with shots or transforms, which the reservoir would not apply. Give its plain "
            "function. `qbench hardware` adds shots."
        )
    return source.func


def _inputs_name(function: Callable[..., Any]) -> str | None:
    parameters = inspect.signature(function).parameters.values()
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    needed = [
        one.name for one in named if one.name not in SUPPLIED and (one.default is one.empty or one.name == "inputs")
    ]
    if len(needed) > 1 or needed in (["weights"], ["params"]):
        raise UserError(
            f"{_name(function)} takes `{needed[-1]}`, but a reservoir trains no weights, so fix them inside it. "
            f"{HOW_IT_IS_CALLED}"
        )
    return needed[0] if needed else None


def _name(function: Any) -> str:
    return f"The circuit {getattr(function, '__name__', 'of model.circuit')}"


def _digest(gates: Sequence[Any]) -> str:
    digest = hashlib.sha256()
    for gate in gates:
        digest.update(f"{gate.hash}".encode())  # which covers its kind and wires, but abbreviates large arrays
        for part in gate.data:
            digest.update(np.asarray(part, dtype=complex).tobytes())
    return digest.hexdigest()
