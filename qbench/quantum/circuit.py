"""What a back end needs to know about a circuit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pennylane as qml
import torch
from torch import Tensor

from qbench.errors import UserError


@dataclass(frozen=True)
class Circuit:
    """A PennyLane function of `inputs[..., feature]` and `weights`, on wires 0 to `n_qubits - 1`.

    It returns expectation values or `qml.state()`. With `normalise`, it is handed rows of unit length.
    """

    function: Callable[[Any, Any], Any]
    n_qubits: int
    n_inputs: int
    weight_shape: tuple[int, ...] = (0,)
    normalise: bool = False

    def record(self, inputs: Any, weights: Any) -> Any:
        """The gates and measurements, as a PennyLane `QuantumScript`."""
        with qml.queuing.AnnotatedQueue() as queue:
            returned = self.function(inputs, weights)
        measurements = list(returned) if isinstance(returned, list | tuple) else [returned]
        if not measurements or not all(isinstance(m, qml.measurements.MeasurementProcess) for m in measurements):
            raise UserError(
                "A circuit must be a plain function, not a QNode, that returns measurements: qml.expval(...)."
            )
        script = qml.tape.QuantumScript(qml.tape.QuantumScript.from_queue(queue).operations, measurements)
        if strays := [wire for wire in script.wires if wire not in range(self.n_qubits)]:
            raise UserError(f"The circuit uses wire {strays[0]!r}, but has wires 0 to {self.n_qubits - 1}.")
        return script

    def check_arguments(self, inputs: Tensor, weights: Tensor) -> None:
        if inputs.shape[1:] != (self.n_inputs,) or weights.shape != self.weight_shape:
            raise UserError(
                f"The circuit takes inputs [sample, {self.n_inputs}] and weights {list(self.weight_shape)}, "
                f"not {list(inputs.shape)} and {list(weights.shape)}."
            )


def unit_rows(rows: Tensor) -> Tensor:
    """Rows of length 1. An all-zero row becomes |0...0>, with no gradient."""
    norms = torch.linalg.vector_norm(rows, dim=-1, keepdim=True)
    ground = torch.zeros_like(rows)
    ground[..., 0] = 1
    return torch.where(norms == 0, ground, rows / torch.where(norms == 0, 1, norms))
