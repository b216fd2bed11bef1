"""Tracing a PennyLane function once and turning it into a program."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.errors import UserError
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.lowering import Lowered, Unsupported, diagonalise, lower
from qbench.quantum.fast.program import INPUT, WEIGHT, Flip, Rotation, schedule
from qbench.quantum.fast.simulator import Simulator

# Autograd nodes that cannot bend an angle, given that its slope is also the same at every probe.
LINEAR_NODES = (
    "AccumulateGrad",
    *(f"{name}Backward" for name in ("Add", "Sub", "Rsub", "Mul", "Div", "Neg", "Sum", "Mean", "Select", "Slice")),
    *(f"{name}Backward" for name in ("Index", "Unbind", "Stack", "Cat", "View", "UnsafeView", "Expand", "Clone")),
    *(f"{name}Backward" for name in ("Squeeze", "Unsqueeze", "T", "Transpose", "Permute", "Alias", "ToCopy")),
)


class _Probe(NamedTuple):
    inputs: Tensor
    weights: Tensor
    lowered: Lowered


class CompiledCircuit:
    """A circuit on the fast simulator, called with `inputs[sample, feature]` and the weights.

    Angles that are affine in the inputs and weights are computed inside the kernel. If any is not, the
    circuit's function runs on every call to work the angles out in torch, and only the simulation is compiled.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._turns: list[qml.operation.Operator] = []
        generator = torch.Generator().manual_seed(0)
        probes = [self._probe(generator, low) for low in (0.0, -1.0, -1.0)]
        first = probes[0].lowered
        if any(probe.lowered.steps != first.steps for probe in probes):
            raise Unsupported("gates that depend on the values of the inputs or weights")
        self._traced_steps = first.steps
        n_amplitudes = 0 if first.amplitudes is None else 2**circuit.n_qubits
        affine_steps = _affine_steps(probes)
        self._is_affine = affine_steps is not None
        steps = _steps_reading_angles(first, n_amplitudes) if affine_steps is None else affine_steps
        angles_read_inputs = any(isinstance(step, Rotation) and step.source == INPUT for step in steps)
        self._kernel_normalises = circuit.normalise and n_amplitudes > 0 and self._is_affine and not angles_read_inputs
        self.simulator = Simulator(
            schedule(steps, circuit.n_qubits, self._eigenvalues, n_amplitudes, self._kernel_normalises)
        )

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        run = self.simulator.expectations if self._eigenvalues.size else self.simulator.states
        return run(*self.kernel_arguments(inputs, weights))

    def kernel_arguments(self, inputs: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        self.circuit.check_arguments(inputs, weights)
        if self.circuit.normalise and not self._kernel_normalises:
            inputs = unit_rows(inputs)
        if self._is_affine:
            return inputs, weights
        lowered = lower([*self.circuit.record(inputs, weights).operations, *self._turns], self.circuit.n_qubits)
        if lowered.steps != self._traced_steps:
            raise UserError("This circuit chooses its gates by the values it is given. Use backend=default.qubit.")
        columns = [torch.as_tensor(angle, dtype=inputs.dtype).expand(len(inputs))[:, None] for angle in lowered.angles]
        if lowered.amplitudes is not None:
            columns.insert(0, lowered.amplitudes.to(inputs.dtype).expand(len(inputs), -1))
        return torch.cat(columns, dim=1), weights.new_zeros(0)

    def _probe(self, generator: torch.Generator, low: float) -> _Probe:
        circuit = self.circuit
        inputs = torch.empty(circuit.n_inputs, dtype=torch.float64).uniform_(low, 1, generator=generator)[None]
        weights = torch.empty(circuit.weight_shape, dtype=torch.float64).uniform_(6 * low, 6, generator=generator)
        inputs = unit_rows(inputs) if circuit.normalise else inputs
        with torch.enable_grad():
            script = circuit.record(inputs.requires_grad_(), weights.requires_grad_())
            if [type(measurement) for measurement in script.measurements] == [qml.measurements.StateMP]:
                self._turns, self._eigenvalues = [], np.zeros((2**circuit.n_qubits, 0))
            else:
                self._turns, self._eigenvalues = diagonalise(script.measurements, circuit.n_qubits)
            return _Probe(inputs, weights, lower([*script.operations, *self._turns], circuit.n_qubits))


def _steps_reading_angles(lowered: Lowered, first_column: int) -> list[Rotation | Flip]:
    columns = iter(range(first_column, first_column + len(lowered.angles)))
    return [
        step._replace(source=INPUT, position=next(columns), scale=1.0) if isinstance(step, Rotation) else step
        for step in lowered.steps
    ]


def _affine_steps(probes: list[_Probe]) -> list[Rotation | Flip] | None:
    """The steps with each angle as a sum of scaled inputs and weights, or None if one is no such sum."""
    for probe in probes:
        amplitudes = probe.lowered.amplitudes
        if amplitudes is not None and not (amplitudes.is_leaf and torch.equal(amplitudes, probe.inputs)):
            return None
    first = probes[0]
    angles = zip(*(probe.lowered.angles for probe in probes), strict=True)
    steps: list[Rotation | Flip] = []
    for step in first.lowered.steps:
        if isinstance(step, Flip):
            steps.append(step)
            continue
        seen = [torch.as_tensor(angle, dtype=torch.float64) for angle in next(angles)]
        if not all(name.startswith(LINEAR_NODES) for name in _node_names(seen[0].grad_fn)):
            return None
        slopes = _slopes(seen[0], first)
        offsets = [angle.item() - slopes @ _sources(probe) for angle, probe in zip(seen, probes, strict=True)]
        if not np.ptp(offsets) < 1e-11:
            return None
        n_inputs = first.inputs.numel()
        terms = [(INPUT, i) if i < n_inputs else (WEIGHT, i - n_inputs) for i in np.flatnonzero(slopes)]
        rotations = [
            step._replace(source=source, position=int(position), scale=scale)
            for (source, position), scale in zip(terms, slopes[slopes != 0], strict=True)
        ] or [step]
        steps += [rotations[0]._replace(offset=offsets[0]), *rotations[1:]]
    return steps


def _sources(probe: _Probe) -> np.ndarray:
    return torch.cat([probe.inputs.flatten(), probe.weights.flatten()]).detach().numpy()


def _slopes(angle: Tensor, probe: _Probe) -> np.ndarray:
    if not angle.requires_grad:
        return np.zeros(probe.inputs.numel() + probe.weights.numel())
    leaves = (probe.inputs, probe.weights)
    parts = torch.autograd.grad(angle, leaves, torch.ones_like(angle), retain_graph=True, materialize_grads=True)
    return torch.cat([part.flatten() for part in parts]).detach().numpy()


def _node_names(root: torch.autograd.graph.Node | None) -> Iterator[str]:
    waiting, seen = [root], set()
    while waiting:
        node = waiting.pop()
        if node is not None and node not in seen:
            seen.add(node)
            yield type(node).__name__
            waiting += [parent for parent, _ in node.next_functions]
