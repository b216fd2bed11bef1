"""A simulated quantum device, which adds noise to a circuit and then samples it."""

from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable
from qbench.errors import UserError
from qbench.hardware.noise import as_made_for, example_row, outcome_probabilities
from qbench.quantum._density import MAX_DENSITY_QUBITS, density_matrices
from qbench.quantum._fidelity import as_real_vectors, sampled_fidelities
from qbench.quantum._fidelity import nearest_positive_semidefinite as nearest_positive_semidefinite  # released here
from qbench.quantum.backends import Backend, FastBackend, Runner
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.measuring import Unsupported, diagonalise, readings, with_variances
from qbench.quantum.qft_kernel import FidelityKernel
from qbench.quantum.qnodes import why_kept


@dataclass(kw_only=True)
class SimulatedDevice(Backend):
    """Runs circuits with `depolarising` noise and a finite number of `shots`, and gives no gradients.

    `evaluations` counts the circuits run, and `circuits` keeps each with its weights.
    """

    shots: int | None = None
    depolarising: float = 0.0
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    evaluations: int = 0
    circuits: dict[int, tuple[Circuit, Tensor]] = field(default_factory=dict)

    def bind(self, circuit: Circuit) -> Runner:
        """Make the function that measures a circuit under this device's noise and shots."""
        if reason := why_kept(circuit.node):
            self.leave(circuit.name, reason)
        try:
            CompiledCircuit(circuit)  # only a circuit whose gates do not depend on the window compiles
            same_gates_for_all = True
        except (Unsupported, Untraceable):
            same_gates_for_all = False

        def run(inputs: Tensor, weights: Tensor) -> Tensor:
            rows = inputs.detach().to(circuit.dtype)
            weights = weights.detach().to(circuit.dtype)
            self.evaluations += len(rows)
            self.circuits[id(circuit)] = circuit, weights
            if circuit.normalise:
                rows = unit_rows(rows)
            if same_gates_for_all:
                return self._measure(circuit, rows, weights).to(inputs.dtype)
            found = [self._measure(as_made_for(circuit, row, weights), row[None], weights) for row in rows]
            return torch.cat(found).to(inputs.dtype)

        return run

    def leave(self, name: str, reason: str) -> None:
        """Refuse a circuit that would have to run elsewhere, where it would get no noise."""
        raise UserError(f"{name} cannot be moved to a simulated device: {reason}.")

    def _measure(self, circuit: Circuit, rows: Tensor, weights: Tensor) -> Tensor:
        outcomes = outcome_probabilities(circuit, rows, weights, self.depolarising, self.random).astype(float).clip(0)
        if self.shots:  # whole bit strings, so that outputs measured together stay correlated
            outcomes = self.random.multinomial(self.shots, outcomes / outcomes.sum(1, keepdims=True)) / self.shots
        measurements = circuit.record(example_row(circuit), weights).measurements
        sums = outcomes @ diagonalise(measurements, circuit.n_qubits)[1]
        return torch.tensor(np.stack(with_variances(readings(measurements, range(circuit.n_qubits)), sums.T), axis=1))


class DeviceKernel:
    """Estimates a kernel on a device: the chance that a compute-uncompute circuit returns to |0...0>.

    That chance is Tr(rho_x rho_y). The uncompute half mirrors the other, so its noise comes before each gate.
    """

    def __init__(self, circuit: Circuit, device: SimulatedDevice) -> None:
        if device.depolarising and circuit.n_qubits > MAX_DENSITY_QUBITS:
            raise UserError(f"Noise in a kernel is simulated for up to {MAX_DENSITY_QUBITS} qubits.")
        self.circuit = circuit
        self.device = device
        self.exact = FidelityKernel(circuit, FastBackend())

    def embed(self, windows: np.ndarray) -> np.ndarray:
        """Return each window's state, or under noise its density matrix as a real vector."""
        if not self.device.depolarising:
            return self.exact.embed(windows)
        rows = unit_rows(torch.tensor(windows))
        return as_real_vectors(density_matrices(self.circuit, rows, torch.zeros(0), self.device.depolarising))

    def gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Estimate the kernel of each row of `left` with each of `right`, from the device's shots if any.

        Given one array twice, the sampled matrix is made symmetric and positive semidefinite.
        """
        self.device.evaluations += len(left) * len(right)
        gram = left @ right.T if self.device.depolarising else self.exact.gram(left, right)
        if not self.device.shots:
            return gram
        return sampled_fidelities(gram, self.device.shots, self.device.random, is_symmetric=left is right)
