"""Networks with a circuit in them, and the switches that take it apart."""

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
    """A network whose `build` may use `qml.qnn.TorchLayer`s. They run on `backend`, whatever device they name."""

    backend: Backend = field(default_factory=FastBackend)

    def initial_network(self, shape: Shape) -> nn.Module:
        network = super().initial_network(shape)
        if follow_backend(network, self.backend):
            self.backend.check(1, "A circuit", self.trainer.device)
        return network

    @property
    def has_circuit(self) -> bool:
        return bool(quantum_parts(self.network)) or any(isinstance(p, CircuitLayer) for p in self.network.modules())

    @property
    def samples_shots(self) -> bool:
        """Also true of a circuit that draws random numbers, since no two of its forecasts are the same either."""
        if not hasattr(self, "network"):
            return False
        own = (part.circuit.is_random for part in self.network.modules() if isinstance(part, CircuitLayer))
        return any(own) or has_random_circuit(self.network, self._one_window())

    def _one_window(self) -> Tensor:
        values = torch.linspace(0.1, 0.9, self.shape.n_inputs).reshape(1, self.shape.lookback, -1)
        return values.to(self.trainer.example())


@dataclass(kw_only=True, eq=False)
class HybridModel(TorchLayerModel):
    """`frozen` keeps the circuit's random initial angles; `classical` replaces the circuit with dense layers."""

    frozen: bool = False
    classical: bool = False

    def circuit_layer(self, circuit: Circuit, n_outputs: int) -> nn.Module:
        if self.classical:
            return classical_stand_in(circuit, n_outputs).requires_grad_(not self.frozen)
        return CircuitLayer(circuit, self.backend, self.frozen)


@dataclass(kw_only=True, eq=False)
class LayeredModel(HybridModel):
    """A hybrid whose circuit is `depth` layers of rotations and CNOTs. `entangle=False` drops the CNOTs."""

    depth: int = 1
    entangler: str = "ring"
    entangle: bool = True

    @property
    def cnot_pattern(self) -> str | None:
        return self.entangler if self.entangle else None
