"""QuLTSF (Chittoor et al. 2024): a linear layer into the amplitudes of a circuit, and a linear layer out."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_LAYERS
from qbench.models._neural.bfloat16_dense import FewInputsLinear, affine
from qbench.models.hybrid import LayeredModel
from qbench.models.network import PerChannel
from qbench.quantum.variational import amplitude_circuit


class ColumnMajorLinear(nn.Linear):
    """A linear layer whose result is stored feature by feature, which the simulator reads without a copy."""

    def forward(self, input: Tensor) -> Tensor:
        """Apply the layer to `[row, feature]` inputs."""
        return affine(self.bias[:, None], self.weight, input.T).T


@dataclass(kw_only=True, eq=False)
class QuLTSF(LayeredModel):
    """Forecasts each target from its own past, through the amplitudes of a circuit that all targets share.

    Attributes:
        n_qubits: The number of wires. The first layer gives 2^n amplitudes, and the last reads n Z values.
    """

    n_qubits: int = 10
    depth: int = 3
    entangler: str = "strong"

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a bad depth, an unknown entangler, and more qubits than the back end takes."""
        self.backend.check(self.n_qubits, "This QuLTSF", self.trainer.device)
        super().check(shape, n_train)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        amplitude_circuit(self.n_qubits, self.depth, self.cnot_pattern)  # refuses an unknown entangler

    def build(self, shape: Shape) -> nn.Module:
        """Make the circuit and the linear layers around it."""
        circuit = amplitude_circuit(self.n_qubits, self.depth, self.cnot_pattern)
        # The outer layers come first so that they start the same in every ablation.
        first = ColumnMajorLinear(shape.lookback, circuit.n_inputs)
        last = FewInputsLinear(self.n_qubits, shape.horizon)
        return PerChannel(shape, nn.Sequential(first, self.circuit_layer(circuit, self.n_qubits), last))
