"""The base classes of networks with a quantum circuit in them.

Derive from `TorchLayerModel` to use PennyLane's own `TorchLayer`, or from `HybridModel` to get the switches that
freeze the circuit or replace it. `LayeredModel` adds the options of the usual layered circuit.
"""

from dataclasses import dataclass, field

import torch
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.models.network import NetworkModel
from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.layer import CircuitLayer, classical_stand_in
from qbench.quantum.torch_layers import follow_backend, has_random_circuit, quantum_parts


@dataclass(kw_only=True, eq=False)
class TorchLayerModel(NetworkModel):
    """A network whose `build` may use `qml.qnn.TorchLayer`s.

    Attributes:
        backend: What runs the circuits, whatever device they name. It comes from the run's `backend` config.

    Example:
        @dataclass(kw_only=True, eq=False)
        class Dressed(TorchLayerModel):
            def build(self, shape):
                @qml.qnode(qml.device("default.qubit"))
                def circuit(inputs, weights):
                    qml.AngleEmbedding(inputs, wires=range(2))
                    qml.BasicEntanglerLayers(weights, wires=range(2))
                    return [qml.expval(qml.Z(0)), qml.expval(qml.Z(1))]

                layer = qml.qnn.TorchLayer(circuit, {"weights": (3, 2)})
                return on_flat_windows(shape, nn.Linear(shape.n_inputs, 2), layer, nn.Linear(2, shape.n_outputs))
    """

    backend: Backend = field(default_factory=FastBackend)

    def initial_network(self, shape: Shape) -> nn.Module:
        """Make the network, and move its `TorchLayer`s to the back end."""
        network = super().initial_network(shape)
        if follow_backend(network, self.backend):
            self.backend.check(1, "A circuit", self.trainer.device)
        return network

    @property
    def has_circuit(self) -> bool:
        """Whether the network that was built has a circuit in it."""
        return bool(quantum_parts(self.network)) or bool(self._circuit_layers())

    @property
    def samples_shots(self) -> bool:
        """Whether a circuit samples shots or draws other random numbers, so that no two forecasts are the same."""
        if not hasattr(self, "network"):
            return False
        if any(layer.circuit.is_random for layer in self._circuit_layers()):
            return True
        return has_random_circuit(self.network, self._one_window())

    def _circuit_layers(self) -> list[CircuitLayer]:
        return [part for part in self.network.modules() if isinstance(part, CircuitLayer)]

    def _one_window(self) -> Tensor:
        values = torch.linspace(0.1, 0.9, self.shape.n_inputs).reshape(1, self.shape.lookback, -1)
        return values.to(self.trainer.example())


@dataclass(kw_only=True, eq=False)
class HybridModel(TorchLayerModel):
    """A network whose `build` makes each circuit with `circuit_layer`, so that an ablation can take it apart.

    Attributes:
        frozen: Whether the circuit keeps its random initial angles while the rest trains.
        classical: Whether dense layers, with about as many weights, replace the circuit.

    Example:
        @dataclass(kw_only=True, eq=False)
        class OneQubitAnInput(HybridModel):
            def build(self, shape):
                n = shape.n_inputs
                circuit = angle_circuit(n, depth=2, encoding="y", entangler="ring", readout="z" * n)
                return on_flat_windows(shape, self.circuit_layer(circuit, n), nn.Linear(n, shape.n_outputs))
    """

    frozen: bool = False
    classical: bool = False

    def circuit_layer(self, circuit: Circuit, n_outputs: int) -> nn.Module:
        """Make the layer that runs a circuit, or that stands in for it if `classical`.

        Args:
            circuit: The circuit, with the shape of its weights.
            n_outputs: How many values it measures.

        Returns:
            A module from `[sample, circuit.n_inputs]` to `[sample, n_outputs]`.
        """
        if self.classical:
            return classical_stand_in(circuit, n_outputs).requires_grad_(not self.frozen)
        return CircuitLayer(circuit, self.backend, self.frozen)


@dataclass(kw_only=True, eq=False)
class LayeredModel(HybridModel):
    """A hybrid network whose circuit repeats a layer of rotations and CNOTs.

    Attributes:
        depth: The number of layers.
        entangler: Where each wire's CNOT leads: to the next wire (`ring`, or `chain` with none from the last wire),
            or one wire further in each layer (`strong`).
        entangle: False drops the CNOTs.
    """

    depth: int = 1
    entangler: str = "ring"
    entangle: bool = True

    @property
    def cnot_pattern(self) -> str | None:
        """The entangler to build the circuit with, or None for no CNOTs."""
        return self.entangler if self.entangle else None
