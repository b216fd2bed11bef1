"""Comparing a compiled circuit with PennyLane, in values and gradients."""

import torch

from qbench.quantum.backends import PennyLaneBackend
from qbench.quantum.fast.compiler import CompiledCircuit


def arguments(circuit, batch, dtype=torch.float64):
    """Make random inputs and weights for a circuit, which both need gradients."""
    generator = torch.Generator().manual_seed(batch)
    shapes = ((batch, circuit.n_inputs), circuit.weight_shape)
    return [torch.randn(shape, dtype=dtype, generator=generator).requires_grad_() for shape in shapes]


def values_and_gradients(run, inputs, weights):
    """Return a circuit's outputs, and the gradients of a loss that weighs each output differently."""
    outputs = run(inputs, weights)
    loss = (outputs * torch.arange(1, outputs.shape[1] + 1)).sin().sum()
    return outputs, *torch.autograd.grad(loss, (inputs, weights))


def assert_equals_pennylane(circuit, batch, dtype=torch.float64, tolerance=1e-10, device="default.qubit"):
    """Check a compiled circuit against a PennyLane device, on a random batch of this size."""
    given_values = arguments(circuit, batch, dtype)
    ours = values_and_gradients(CompiledCircuit(circuit), *given_values)
    reference = values_and_gradients(PennyLaneBackend(device=device).bind(circuit), *given_values)
    torch.testing.assert_close(ours, reference, atol=tolerance, rtol=tolerance)
