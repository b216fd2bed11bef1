"""The QLSTM of Fellner et al. 2025: an LSTM cell whose weights are all in six circuits."""

from dataclasses import dataclass
from typing import Any

import pennylane as qml
import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count
from qbench.models._limits import MOST_LAYERS
from qbench.models._neural.recurrent import with_linear_head
from qbench.models._quantum.fellner_circuits import ring, torch_layers, z_values
from qbench.models.hybrid import TorchLayerModel


def gate_layers(n_qubits: int, depth: int, count: int) -> list[nn.Module]:
    """Make `count` circuits to stand where an LSTM has matrices, each from `n_qubits` values to as many."""

    def circuit(inputs: Tensor, weights: Tensor) -> Any:
        for wire in range(n_qubits):
            qml.Hadamard(wire)
            qml.RY(torch.arctan(inputs[..., wire]), wire)
            qml.RZ(torch.arctan(inputs[..., wire] ** 2), wire)
        for layer in weights:
            for _ in range(2):  # the ring is applied twice
                for pair in ring(n_qubits):
                    qml.CNOT(pair)
            for wire in range(n_qubits):
                qml.Rot(*layer[wire], wire)
        return z_values(n_qubits)

    return torch_layers(circuit, (depth, n_qubits, 3), count)


def lstm_update(gates: list[Tensor], cell: Tensor) -> tuple[Tensor, Tensor]:
    """Return an LSTM's output and next cell state, from its four gates before their activations."""
    forget, write, candidate, read = gates
    cell = torch.sigmoid(forget) * cell + torch.sigmoid(write) * torch.tanh(candidate)
    return torch.sigmoid(read) * torch.tanh(cell), cell


class QuantumCell(nn.Module):
    """An LSTM cell with a circuit for each of its four gates, one for its hidden state and one for its output."""

    def __init__(self, n_channels: int, n_qubits: int, depth: int) -> None:
        super().__init__()
        self.n_qubits = n_qubits
        self.n_hidden = n_qubits - n_channels
        *gates, self.to_hidden, self.to_output = gate_layers(n_qubits, depth, 6)
        self.gates = nn.ModuleList(gates)

    def forward(self, inputs: Tensor) -> Tensor:
        """Read `[window, lookback, channel]` step by step, and return the last output, `[window, qubit]`."""
        hidden = inputs.new_zeros(len(inputs), self.n_hidden)
        output = cell = inputs.new_zeros(len(inputs), self.n_qubits)
        for step in range(inputs.shape[1]):
            if step:
                hidden = self.to_hidden(output)[:, : self.n_hidden]
            joined = torch.cat([inputs[:, step], hidden], 1)
            output, cell = lstm_update([gate(joined) for gate in self.gates], cell)
        return self.to_output(output)


@dataclass(kw_only=True, eq=False)
class QLSTM(TorchLayerModel):
    """A quantum LSTM whose only classical weights are in its linear head.

    Attributes:
        n_qubits: The number of wires in each circuit. One takes each channel, and the others take the hidden state.
        depth: The number of trained layers in each circuit.
    """

    n_qubits: int = 4
    depth: int = 2

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad sizes, and qubits that are too few for the channels or too many for the back end."""
        require_count("model.n_qubits", self.n_qubits)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        if self.n_qubits <= shape.n_channels:
            raise Incompatible(
                f"The QLSTM needs a qubit for each of {shape.n_channels} channel(s) and one for its hidden state, and "
                f"model.n_qubits is {self.n_qubits}. Raise that, choose fewer dataset.inputs, or use model=le_qlstm."
            )
        self.backend.check(self.n_qubits, "This QLSTM", self.trainer.device)
        super().check(shape, n_train)

    def build(self, shape: Shape) -> nn.Module:
        """Make the cell and a linear head."""
        return with_linear_head(shape, QuantumCell(shape.n_channels, self.n_qubits, self.depth), self.n_qubits)
