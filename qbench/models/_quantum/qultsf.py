"""QuLTSF (Chittoor et al. 2024): a linear layer into the amplitudes of a circuit, and a linear layer out."""

from dataclasses import dataclass

from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import affine
from qbench.models.hybrid import LayeredModel
from qbench.models.network import PerChannel
from qbench.quantum.variational import amplitude_circuit


class ColumnMajorLinear(nn.Linear):
    """`nn.Linear` with its result stored feature by feature, which the simulator reads without a copy."""

    def forward(self, input: Tensor) -> Tensor:
        return affine(self.bias[:, None], self.weight, input.T).T


@dataclass(kw_only=True, eq=False)
class QuLTSF(LayeredModel):
    n_qubits: int = 10
    depth: int = 3
    entangler: str = "strong"

    def check(self, shape: Shape, n_train: int) -> None:
        self.backend.check(self.n_qubits, "This QuLTSF", self.trainer.device)
        super().check(shape, n_train)
        amplitude_circuit(self.n_qubits, self.depth, self.cnot_pattern)

    def build(self, shape: Shape) -> nn.Module:
        circuit = amplitude_circuit(self.n_qubits, self.depth, self.cnot_pattern)
        # The outer layers come first so that they start the same in every ablation.
        first, last = ColumnMajorLinear(shape.lookback, circuit.n_inputs), nn.Linear(self.n_qubits, shape.horizon)
        return PerChannel(shape, nn.Sequential(first, self.circuit_layer(circuit, self.n_qubits), last))
