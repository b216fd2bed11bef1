"""The d-QNN of Fellner et al. 2025: one circuit between two linear layers."""

import math
from dataclasses import dataclass
from typing import Any

import pennylane as qml
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_LAYERS
from qbench.models._quantum.fellner_circuits import ring, torch_layers, z_values
from qbench.models.hybrid import TorchLayerModel
from qbench.models.network import on_flat_windows


@dataclass(kw_only=True, eq=False)
class DressedQNN(TorchLayerModel):
    """A linear layer that gives each qubit an angle, a trained circuit, and a linear layer on each qubit's Z value.

    Attributes:
        n_qubits: The number of wires.
        depth: The number of layers, each of three rotations on every wire and a ring of CNOTs.
    """

    n_qubits: int = 4
    depth: int = 2

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad sizes, and more qubits than the back end takes."""
        require_count("model.n_qubits", self.n_qubits)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        self.backend.check(self.n_qubits, "This d-QNN", self.trainer.device)
        super().check(shape, n_train)

    def build(self, shape: Shape) -> nn.Module:
        """Make the circuit and the linear layers around it."""
        n = self.n_qubits

        def circuit(inputs: Tensor, weights: Tensor) -> Any:
            for wire in range(n):
                qml.RY(math.pi * inputs[..., wire], wire)
            for layer in weights:
                for wire in range(n):
                    qml.RX(layer[wire, 0], wire)
                    qml.RY(layer[wire, 1], wire)
                    qml.RZ(layer[wire, 2], wire)
                for pair in ring(n):
                    qml.CNOT(pair)
            return z_values(n)

        (layer,) = torch_layers(circuit, (self.depth, n, 3))
        return on_flat_windows(shape, nn.Linear(shape.n_inputs, n), layer, nn.Linear(n, shape.n_outputs))
