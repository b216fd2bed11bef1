"""Networks with a circuit in them, and the switches that take it apart."""

from dataclasses import dataclass, field

from torch import nn

from qbench.models.network import NetworkModel
from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.circuit import Circuit
from qbench.quantum.layer import CircuitLayer, classical_stand_in


@dataclass(kw_only=True, eq=False)
class HybridModel(NetworkModel):
    """`frozen` keeps the circuit's random initial angles; `classical` replaces the circuit with dense layers."""

    backend: Backend = field(default_factory=FastBackend)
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
