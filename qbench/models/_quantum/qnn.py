"""The quantum neural network of Rivera-Ruiz et al. 2022, Section 4.1: one qubit an input, and nothing classical."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count, require_known
from qbench.models.hybrid import LayeredModel
from qbench.models.network import on_flat_windows
from qbench.quantum.variational import ENTANGLERS, angle_circuit

# The rotation axes that each encoding applies to a wire, in circuit order.
ENCODING_AXES = {"linear": "y", "arc": "yz", "arc_reversed": "zy"}


class InputAngles(nn.Module):
    """RY(pi x) (Eq. 8), or RY(acos x^2) and RZ(asin x) (Eq. 22) with x clipped to [0, 1]."""

    def __init__(self, encoding: str) -> None:
        super().__init__()
        self.encoding = encoding

    def forward(self, inputs: Tensor) -> Tensor:
        if self.encoding == "linear":
            return math.pi * inputs
        clipped = inputs.clamp(0, 1)
        angles = {"y": torch.acos(clipped * clipped), "z": torch.asin(clipped)}
        return torch.cat([angles[axis] for axis in ENCODING_AXES[self.encoding]], dim=1)


@dataclass(kw_only=True, eq=False)
class QNN(LayeredModel):
    """Output k is measured on wire k, with the Pauli letters of `readout` taken in turn."""

    depth: int = 4
    encoding: str = "linear"
    readout: str = "z"

    def check(self, shape: Shape, n_train: int) -> None:
        self.backend.check(shape.n_inputs, f"A QNN on {shape.n_inputs} inputs", self.trainer.device)
        super().check(shape, n_train)
        require_count("model.depth", self.depth)
        require_known("model.entangler", self.entangler, ENTANGLERS)
        require_known("model.encoding", self.encoding, ENCODING_AXES)
        for letter in str(self.readout) or " ":
            require_known("letter in model.readout", letter, "xyz")
        if shape.n_outputs > shape.n_inputs:
            raise Incompatible(f"A QNN reads one output a qubit: {shape.n_outputs} outputs, {shape.n_inputs} qubits.")

    def build(self, shape: Shape) -> nn.Module:
        readout = (self.readout * shape.n_outputs)[: shape.n_outputs]
        circuit = angle_circuit(shape.n_inputs, self.depth, ENCODING_AXES[self.encoding], self.cnot_pattern, readout)
        return on_flat_windows(shape, InputAngles(self.encoding), self.circuit_layer(circuit, shape.n_outputs))
