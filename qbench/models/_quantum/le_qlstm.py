"""The linear-layer-enhanced QLSTM of Fellner et al. 2025: four circuits, with linear layers before and after."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_LAYERS, MOST_UNITS
from qbench.models._neural.recurrent import with_linear_head
from qbench.models._quantum.qlstm import gate_layers, lstm_update
from qbench.models.hybrid import TorchLayerModel


class EnhancedCell(nn.Module):
    """An LSTM cell whose four gates are each a circuit and a linear layer, after one linear layer that they share."""

    def __init__(self, n_channels: int, n_qubits: int, depth: int, n_hidden: int) -> None:
        super().__init__()
        self.n_hidden = n_hidden
        self.to_qubits = nn.Linear(n_channels + n_hidden, n_qubits)
        self.gates = nn.ModuleList(
            nn.Sequential(layer, nn.Linear(n_qubits, n_hidden)) for layer in gate_layers(n_qubits, depth, 4)
        )

    def forward(self, inputs: Tensor) -> Tensor:
        """Read `[window, lookback, channel]` step by step, and return the last hidden state."""
        hidden = cell = inputs.new_zeros(len(inputs), self.n_hidden)
        for step in range(inputs.shape[1]):
            joined = self.to_qubits(torch.cat([inputs[:, step], hidden], 1))
            hidden, cell = lstm_update([gate(joined) for gate in self.gates], cell)
        return hidden


@dataclass(kw_only=True, eq=False)
class EnhancedQLSTM(TorchLayerModel):
    """A quantum LSTM in which linear layers free the size of the hidden state from the number of qubits.

    Attributes:
        n_qubits: The number of wires in each of the four circuits.
        depth: The number of trained layers in each.
        hidden: The size of the hidden state.
    """

    n_qubits: int = 6
    depth: int = 1
    hidden: int = 8

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad sizes, and more qubits than the back end takes."""
        require_count("model.n_qubits", self.n_qubits)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        require_count("model.hidden", self.hidden, maximum=MOST_UNITS)
        self.backend.check(self.n_qubits, "This le-QLSTM", self.trainer.device)
        super().check(shape, n_train)

    def build(self, shape: Shape) -> nn.Module:
        """Make the cell and a linear head."""
        cell = EnhancedCell(shape.n_channels, self.n_qubits, self.depth, self.hidden)
        return with_linear_head(shape, cell, self.hidden)
