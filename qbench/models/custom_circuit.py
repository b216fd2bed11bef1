"""A user's own PennyLane circuit as a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pennylane as qml
import torch
from torch import nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, UserError
from qbench.models.custom_module import try_network
from qbench.models.hybrid import HybridModel
from qbench.models.network import on_flat_windows
from qbench.quantum.circuit import Circuit
from qbench.system.lookup import locate


@dataclass(kw_only=True, eq=False)
class CustomCircuit(HybridModel):
    """`circuit(inputs, weights)` gets the flattened window as `inputs[..., i]`, and returns expectation values.

    With `head`, a linear layer maps those to the forecasts. With `normalise`, the inputs have unit length.
    """

    circuit: Any
    n_qubits: int
    weight_shape: Sequence[int]
    head: bool = True
    normalise: bool = False

    def check(self, shape: Shape, n_train: int) -> None:
        self.backend.check(self.n_qubits, "This circuit", self.trainer.device)
        super().check(shape, n_train)
        try_network(self, shape, f"The circuit {self.circuit}")

    def build(self, shape: Shape) -> nn.Module:
        circuit = Circuit(locate(self.circuit), self.n_qubits, shape.n_inputs, tuple(self.weight_shape), self.normalise)
        inputs = torch.full((1, shape.n_inputs), shape.n_inputs**-0.5, dtype=torch.float64)
        measurements = circuit.record(inputs, torch.zeros(circuit.weight_shape, dtype=torch.float64)).measurements
        if not all(isinstance(m, qml.measurements.ExpectationMP | qml.measurements.VarianceMP) for m in measurements):
            raise UserError(f"The circuit {self.circuit} must return one number a measurement: qml.expval(...).")
        if not self.head and len(measurements) != shape.n_outputs:
            raise Incompatible(
                f"The circuit gives {len(measurements)} values, not {shape.n_outputs}. Set model.head=true."
            )
        head = nn.Linear(len(measurements), shape.n_outputs) if self.head else nn.Identity()
        return on_flat_windows(shape, self.circuit_layer(circuit, len(measurements)), head)
