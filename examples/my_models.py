"""A torch module and a PennyLane circuit of your own. The YAML files in model/ name them."""

import pennylane as qml
from torch import Tensor, nn

from qbench.data.windows import Shape


class SmallGRU(nn.Module):
    """A GRU with `hidden` units, and a linear layer from its last state to the forecasts."""

    def __init__(self, shape: Shape, hidden: int) -> None:
        super().__init__()
        self.gru = nn.GRU(shape.n_channels, hidden, batch_first=True)
        self.head = nn.Linear(hidden, shape.horizon * shape.n_targets)
        self.output_shape = (shape.horizon, shape.n_targets)

    def forward(self, inputs: Tensor) -> Tensor:
        """Forecast `[window, horizon, target]` from `[window, lookback, channel]`."""
        return self.head(self.gru(inputs)[0][:, -1]).unflatten(1, self.output_shape)


def reuploading(inputs: Tensor, weights: Tensor) -> list[qml.measurements.ExpectationMP]:
    """Read the window into two qubits, one value at a time. `inputs` has a leading batch axis: index it with `...`."""
    for step in range(inputs.shape[-1]):
        qml.RY(inputs[..., step], wires=0)
        qml.Rot(*weights[step % len(weights), 0], wires=0)
        qml.Rot(*weights[step % len(weights), 1], wires=1)
        qml.CNOT([0, 1])
    return [qml.expval(qml.Z(0)), qml.expval(qml.Z(1))]
