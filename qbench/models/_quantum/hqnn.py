"""The hybrid network of Rivera-Ruiz et al. 2022, Section 4.2: two dressed circuits in a row."""

from dataclasses import dataclass

from torch import nn

from qbench.data.windows import Shape
from qbench.errors import require_count
from qbench.models._limits import MOST_LAYERS, MOST_UNITS
from qbench.models.hybrid import LayeredModel
from qbench.models.network import on_flat_windows
from qbench.quantum.circuit import Circuit
from qbench.quantum.variational import angle_circuit


@dataclass(kw_only=True, eq=False)
class HQNN(LayeredModel):
    """Two dressed circuits in a row. Each is a linear layer with tanh, a trained circuit, and a linear layer.

    Attributes:
        n_qubits: The number of wires in each circuit.
        width: The number of values that the first dressed circuit passes to the second.
    """

    n_qubits: int = 3
    width: int = 4

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad sizes, an unknown entangler, and more qubits than the back end takes."""
        self.backend.check(self.n_qubits, "This HQNN", self.trainer.device)
        super().check(shape, n_train)
        require_count("model.width", self.width, maximum=MOST_UNITS)
        require_count("model.depth", self.depth, maximum=MOST_LAYERS)
        self._circuit()  # refuses an unknown entangler

    def build(self, shape: Shape) -> nn.Module:
        """Make the two dressed circuits."""
        return on_flat_windows(
            shape, *self._dressed(shape.n_inputs, self.width), *self._dressed(self.width, shape.n_outputs)
        )

    def _circuit(self) -> Circuit:
        return angle_circuit(self.n_qubits, self.depth, "y", self.cnot_pattern, "z" * self.n_qubits)

    def _dressed(self, n_in: int, n_out: int) -> list[nn.Module]:
        n = self.n_qubits
        return [nn.Linear(n_in, n), nn.Tanh(), self.circuit_layer(self._circuit(), n), nn.Linear(n, n_out)]
