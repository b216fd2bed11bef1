"""The QRNN of Fellner et al. 2025: one circuit that reads the window step by step, with the same weights in each."""

from dataclasses import dataclass
from typing import Any

import pennylane as qml
import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import UserError, require_count
from qbench.models._quantum.fellner_circuits import ring, torch_layers, z_values
from qbench.models.hybrid import TorchLayerModel
from qbench.models.network import on_flat_windows


@dataclass(kw_only=True, eq=False)
class QRNN(TorchLayerModel):
    """A recurrent circuit whose hidden qubits carry the past from step to step, and a linear head on the others.

    Attributes:
        n_qubits: The number of wires, with the hidden ones.
        hidden_qubits: How many of the last wires take no input.
        reset: Whether the other wires return to zero between steps.
    """

    n_qubits: int = 4
    hidden_qubits: int = 2
    reset: bool = False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse options that leave no qubit for the data, and more qubits than the back end takes."""
        require_count("model.hidden_qubits", self.hidden_qubits)
        require_count("model.n_qubits, which includes the hidden ones,", self.n_qubits, self.hidden_qubits + 1)
        if not isinstance(self.reset, bool):
            raise UserError(f"model.reset must be true or false, not {self.reset!r}.")
        self.backend.check(self.n_qubits, "This QRNN", self.trainer.device)
        super().check(shape, n_train)

    def build(self, shape: Shape) -> nn.Module:
        """Make one circuit for the whole window, and its head."""
        n = self.n_qubits
        n_data = n - self.hidden_qubits
        reset = self.reset
        # The axes alternate, and the last channel's is Y.
        encoders = [qml.RY if (shape.n_channels - channel) % 2 else qml.RX for channel in range(shape.n_channels)]

        def circuit(inputs: Tensor, weights: Tensor) -> Any:
            for step in range(shape.lookback):
                for wire in range(n_data):
                    if reset and step > 0:
                        qml.measure(wire, reset=True)
                    for channel, encode in enumerate(encoders):
                        encode(torch.arccos(inputs[..., step * shape.n_channels + channel]), wire)
                for wire in range(n):
                    qml.RX(weights[wire, 0], wire)
                    qml.RZ(weights[wire, 1], wire)
                    qml.RX(weights[wire, 2], wire)
                for control, target in ring(n):
                    qml.CNOT([control, target])
                    qml.RZ(weights[target, 3], target)
                    qml.CNOT([control, target])
            return z_values(n_data)

        (layer,) = torch_layers(circuit, (n, 4))
        # Data that the scaler did not see can leave [-1, 1], where arccos has no value.
        clip = nn.Hardtanh()
        return on_flat_windows(shape, clip, layer, nn.Linear(n_data, shape.n_outputs))
