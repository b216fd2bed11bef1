"""A user's own PennyLane circuit as a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from torch import nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, UserError, require_count
from qbench.models._limits import MOST_CIRCUIT_WEIGHTS
from qbench.models._neural.custom_module import try_network
from qbench.models.hybrid import HybridModel
from qbench.models.network import on_flat_windows
from qbench.quantum.circuit import Circuit, n_values
from qbench.quantum.qnodes import describe
from qbench.system.lookup import locate


@dataclass(kw_only=True, eq=False)
class CustomCircuit(HybridModel):
    """A user's PennyLane circuit, trained like any shipped network.

    Attributes:
        circuit: The dotted path of a function or QNode `circuit(inputs, weights)`. It gets one flattened window, and
            returns measurements.
        n_qubits: The number of wires. None is those that the circuit uses.
        weight_shape: The shape of its one weight argument.
        weight_shapes: In place of that, a shape for each of several arguments by name, as for a `TorchLayer`.
        head: Whether a linear layer maps the measured values to the forecasts.
        normalise: Whether the inputs are scaled to unit length, as an amplitude embedding needs.
    """

    circuit: Any
    n_qubits: int | None = None
    weight_shape: Sequence[int] | None = None
    weight_shapes: Mapping[str, Any] | None = None
    head: bool = True
    normalise: bool = False

    @property
    def is_users(self) -> bool:
        """True, since the circuit is the user's even though this class is not."""
        return True

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a circuit that is too large, that fails on a small batch, or that gives the wrong number of values."""
        self.backend.check(1 if self.n_qubits is None else self.n_qubits, "This circuit", self.trainer.device)
        super().check(shape, n_train)
        try_network(self, shape, f"The circuit {self.circuit}")

    def build(self, shape: Shape) -> nn.Module:
        """Make the circuit's layer, and a head that is sized for the values that it measures."""
        circuit = self._described(shape)
        script = circuit.trial.script
        self.backend.check(max(1, len(script.wires)), "This circuit")
        sizes = [n_values(measurement, circuit.n_qubits) or 0 for measurement in script.measurements]
        if not all(sizes):
            raise UserError(f"{circuit.name} must return qml.expval(...), qml.var(...) or qml.probs(...).")
        n_results = sum(sizes)
        if script.batch_size:  # the circuit broadcasts within one window
            n_results *= script.batch_size
        if circuit.node:  # a shot vector gives every result several times
            n_results *= max(1, circuit.node.shots.num_copies)
        if not self.head and n_results != shape.n_outputs:
            raise Incompatible(f"The circuit gives {n_results} values, not {shape.n_outputs}. Set model.head=true.")
        head = nn.Linear(n_results, shape.n_outputs) if self.head else nn.Identity()
        return on_flat_windows(shape, self.circuit_layer(circuit, n_results), head)

    def _described(self, shape: Shape) -> Circuit:
        """Import the user's circuit, and try it once to learn its wires and measurements."""
        source = locate(self.circuit)
        name = f"The circuit {getattr(source, '__name__', self.circuit)}"
        details: dict[str, Any] = {"name": name, "normalise": self.normalise, "dtype": self.trainer.example().dtype}
        try:
            return describe(source, shape.n_inputs, self._weight_shapes(), self.n_qubits, **details)
        except UserError:
            raise
        except Exception as error:
            raise UserError(
                f"{self.circuit} failed on a window of shape [{shape.n_inputs}] with {type(error).__name__}: {error}\n"
                "Several weight arguments need model.weight_shapes. docs/extending.md says how a circuit is called."
            ) from error

    def _weight_shapes(self) -> Mapping[str, tuple[int, ...]] | tuple[int, ...]:
        if self.weight_shapes is None and self.weight_shape is not None:
            return _sizes("model.weight_shape", self.weight_shape)
        if not isinstance(self.weight_shapes, Mapping):
            raise UserError("Set model.weight_shape, such as [2,3], or model.weight_shapes, such as {a:[2,3],b:[1]}.")
        return {name: _sizes(f"model.weight_shapes.{name}", shape) for name, shape in self.weight_shapes.items()}


def _sizes(key: str, shape: Any) -> tuple[int, ...]:
    """Read a weight shape. As for a `TorchLayer`, a number is the length of a vector, except that 1 is a scalar."""
    if isinstance(shape, list | tuple):
        sizes = tuple(shape)
    elif shape == 1:
        sizes = ()
    else:
        sizes = (shape,)
    for size in sizes:
        require_count(f"a size in {key}", size, minimum=0)
    require_count(f"the number of weights in {key}", math.prod(sizes), minimum=0, maximum=MOST_CIRCUIT_WEIGHTS)
    return sizes
