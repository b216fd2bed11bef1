"""Back ends turn a circuit into a torch function of `inputs[sample, feature]` and `weights`."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pennylane as qml
import torch
from torch import Tensor

from qbench.errors import Incompatible, UserError, require_count
from qbench.quantum.circuit import Circuit, unit_rows
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.fast.lowering import Unsupported

log = logging.getLogger(__name__)

Runner = Callable[[Tensor, Tensor], Tensor]


@dataclass(kw_only=True)
class Backend(ABC):
    max_qubits: int = 20

    @abstractmethod
    def bind(self, circuit: Circuit) -> Runner:
        """A function giving `[sample, output]` expectation values, or `[sample, basis state]` states."""

    def check(self, n_qubits: int, why: str, device: str = "cpu") -> None:
        """Refuse a circuit that is too large, or a torch device that this back end cannot use."""
        require_count("the number of qubits", n_qubits)
        if n_qubits > self.max_qubits:
            raise Incompatible(
                f"{why} needs {n_qubits} qubits: {_state_memory(n_qubits)} of memory for one state, and training "
                f"holds dozens. The limit is backend.max_qubits={self.max_qubits}."
            )
        if device != "cpu" and not self.runs_on_gpu:
            raise UserError(f"trainer.device={device} needs backend=default.qubit; this back end runs on the CPU only.")

    @property
    def runs_on_gpu(self) -> bool:
        return False


@dataclass(kw_only=True)
class PennyLaneBackend(Backend):
    """A PennyLane device, used as the papers' authors used it."""

    device: str = "default.qubit"

    @property
    def runs_on_gpu(self) -> bool:
        return self.device == "default.qubit"

    def bind(self, circuit: Circuit) -> Runner:
        node = qml.QNode(circuit.function, qml.device(self.device, wires=circuit.n_qubits), interface="torch")

        def run(inputs: Tensor, weights: Tensor) -> Tensor:
            circuit.check_arguments(inputs, weights)
            # PennyLane checks the norm more tightly than float32 can hold it.
            features = unit_rows(inputs.double()) if circuit.normalise else inputs
            return as_columns(node(features, weights), inputs)

        return run


@dataclass(kw_only=True)
class FastBackend(Backend):
    """The compiled simulator. A circuit outside its gate set goes to `default.qubit`, with a notice."""

    def bind(self, circuit: Circuit) -> Runner:
        try:
            return CompiledCircuit(circuit)
        except Unsupported as reason:
            log.warning("The fast back end does not support %s. Using default.qubit, which is slower.", reason)
            return PennyLaneBackend().bind(circuit)


def as_columns(results: Any, inputs: Tensor) -> Tensor:
    """What a QNode returned, as one row a sample."""
    if not isinstance(results, list | tuple) and torch.as_tensor(results).is_complex():
        return torch.as_tensor(results).expand(len(inputs), -1)
    outputs = results if isinstance(results, list | tuple) else [results]
    columns = [torch.as_tensor(output).expand(len(inputs)) for output in outputs]
    return torch.stack(columns, dim=1).to(inputs.dtype)


def _state_memory(n_qubits: int) -> str:
    if n_qubits <= 40:
        return f"{16 * 2**n_qubits / 1e9:,.3g} GB" if n_qubits > 25 else f"{16 * 2**n_qubits / 1e6:.3g} MB"
    return f"about 10^{(n_qubits + 4) * math.log10(2) - 9:.0f} GB"
