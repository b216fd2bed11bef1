"""A circuit as a torch module, and its classical stand-in."""

import math

import torch
from torch import Tensor, nn

from qbench.quantum.backends import Backend
from qbench.quantum.circuit import Circuit
from qbench.quantum.qnodes import seed_shots


class CircuitLayer(nn.Module):
    """Maps `[sample, feature]` to `[sample, output]` by a circuit whose angles start uniform on [0, 2 pi)."""

    def __init__(self, circuit: Circuit, backend: Backend, frozen: bool = False) -> None:
        super().__init__()
        self.circuit = circuit
        self.run = backend.bind(circuit)
        self.weights = nn.Parameter(2 * math.pi * torch.rand(circuit.weight_shape), requires_grad=not frozen)

    def forward(self, inputs: Tensor) -> Tensor:
        """Run the circuit. Any shots are drawn from the run's seed."""
        if self.circuit.node:
            seed_shots(self.circuit.node)
        return self.run(inputs, self.weights)


def classical_stand_in(circuit: Circuit, n_outputs: int) -> nn.Module:
    """Make dense layers with a circuit's inputs, outputs and range, and nearly its number of weights."""
    hidden = round((math.prod(circuit.weight_shape) - n_outputs) / (circuit.n_inputs + n_outputs + 1))
    if hidden >= n_outputs:
        return nn.Sequential(nn.Linear(circuit.n_inputs, hidden), nn.Tanh(), nn.Linear(hidden, n_outputs), nn.Tanh())
    # Amplitudes come straight from a linear layer, which a second one would merge with.
    bend = nn.GELU() if circuit.normalise else nn.Identity()
    return nn.Sequential(bend, nn.Linear(circuit.n_inputs, n_outputs), nn.Tanh())
