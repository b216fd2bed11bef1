"""The quantum neural network of Rivera-Ruiz et al. 2022, Section 4.1: one qubit an input, and nothing classical."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, UserError, require_count, require_known
from qbench.models._limits import MOST_LAYERS
from qbench.models.hybrid import LayeredModel
from qbench.models.network import on_flat_windows
from qbench.quantum._trained_qnodes import trained_qnode
from qbench.quantum.variational import ENTANGLERS, angle_circuit

# The rotation axes that each encoding applies to a wire, in circuit order.
ENCODING_AXES = {"linear": "y", "arc": "yz", "arc_reversed": "zy"}


class InputAngles(nn.Module):
    """Turns scaled inputs into the angles of their rotations.

    The `linear` encoding is RY(pi x) (Eq. 8). The others are RY(acos x^2) and RZ(asin x) (Eq. 22), in either order,
    with x clipped to [0, 1].
    """

    def __init__(self, encoding: str) -> None:
        super().__init__()
        self.encoding = encoding

    def forward(self, inputs: Tensor) -> Tensor:
        """Map `[window, input]` to `[window, angle]`, with all the angles of the first axis first."""
        if self.encoding == "linear":
            return math.pi * inputs
        clipped = inputs.clamp(0, 1)
        angles = {"y": torch.acos(clipped * clipped), "z": torch.asin(clipped)}
        return torch.cat([angles[axis] for axis in ENCODING_AXES[self.encoding]], dim=1)


@dataclass(kw_only=True, eq=False)
class QNN(LayeredModel):
    """A circuit with a qubit for each input value, whose measurements are the forecasts. Output k is read on wire k.

    Attributes:
        depth: The number of layers, each of three rotations on every wire and then CNOTs.
        encoding: How an input becomes angles: `linear`, `arc` or `arc_reversed`. See `InputAngles`.
        readout: The letters of the Paulis to measure, which the outputs take in turn.
    """

    depth: int = 4
    encoding: str = "linear"
    readout: str = "z"

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, more inputs than the back end has qubits, and more outputs than inputs."""
        self.backend.check(shape.n_inputs, f"A QNN on {shape.n_inputs} inputs", self.trainer.device)
        super().check(shape, n_train)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        require_known("model.entangler", self.entangler, ENTANGLERS)
        require_known("model.encoding", self.encoding, ENCODING_AXES)
        if self.readout == "":
            raise UserError("model.readout needs at least one of the letters x, y and z.")
        for letter in str(self.readout):
            require_known("letter in model.readout", letter, "xyz")
        if shape.n_outputs > shape.n_inputs:
            raise Incompatible(f"A QNN reads one output a qubit: {shape.n_outputs} outputs, {shape.n_inputs} qubits.")

    def circuits(self) -> dict[str, Any]:
        """Return the circuit with its encoding, so that it leads from a flat, scaled window to the scaled forecasts."""
        layers = self._circuit_layers()
        if not layers:
            return {}
        (layer,) = layers
        angles = InputAngles(self.encoding)
        n_inputs = layer.circuit.n_qubits
        return {
            "circuit": trained_qnode(layer.circuit, layer.weights, lambda window: angles(window[None])[0], n_inputs)
        }

    def build(self, shape: Shape) -> nn.Module:
        """Make the encoding and the circuit."""
        readout = (self.readout * shape.n_outputs)[: shape.n_outputs]
        circuit = angle_circuit(shape.n_inputs, self.depth, ENCODING_AXES[self.encoding], self.cnot_pattern, readout)
        return on_flat_windows(shape, InputAngles(self.encoding), self.circuit_layer(circuit, shape.n_outputs))
