"""Back ends turn a circuit into a torch function of `inputs[sample, feature]` and `weights`."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable
from qbench.errors import Incompatible, UserError, require_count
from qbench.quantum.circuit import Circuit
from qbench.quantum.fast.compiler import CompiledCircuit, WindowByWindow
from qbench.quantum.fast.lowering import Unsupported
from qbench.quantum.on_pennylane import ONE_BY_ONE, PennyLaneCircuit, as_columns  # noqa: F401
from qbench.quantum.qnodes import why_kept

log = logging.getLogger(__name__)

Runner = Callable[[Tensor, Tensor], Tensor]


@dataclass(kw_only=True)
class Backend(ABC):
    max_qubits: int = 20
    _said: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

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

    def leave(self, name: str, reason: str) -> None:
        """Note that a circuit will not run on this back end."""
        self.notify(name, f"stays on PennyLane, which is slower: {reason}")

    def notify(self, name: str, words: str) -> None:
        if (notice := f"{name} {words}.") not in self._said:
            self._said.add(notice)
            log.warning("%s", notice)


@dataclass(kw_only=True)
class PennyLaneBackend(Backend):
    """A PennyLane device, used as the papers' authors used it."""

    device: str = "default.qubit"

    @property
    def runs_on_gpu(self) -> bool:
        return self.device == "default.qubit"

    def bind(self, circuit: Circuit) -> Runner:
        if reason := why_kept(circuit.node):
            self.leave(circuit.name, reason)
        return PennyLaneCircuit(circuit, self.device, partial(self.notify, circuit.name))


@dataclass(kw_only=True)
class FastBackend(Backend):
    """The compiled simulator. A circuit that it cannot run goes to PennyLane, with a notice."""

    def bind(self, circuit: Circuit) -> Runner:
        on_pennylane = PennyLaneCircuit(circuit, "default.qubit", partial(self.notify, circuit.name))

        def fall_back(unsupported: Unsupported) -> Runner:
            self.leave(circuit.name, f"the fast back end does not support {unsupported}")
            return on_pennylane

        if reason := why_kept(circuit.node):
            self.leave(circuit.name, reason)
            return on_pennylane
        if len(circuit.trial.script.wires) > self.max_qubits:
            return fall_back(Unsupported(f"more than {self.max_qubits} qubits"))
        try:
            try:
                return CompiledCircuit(circuit)
            except Untraceable as untraceable:
                run = WindowByWindow(circuit, fall_back)
                self.notify(circuit.name, ONE_BY_ONE.format(untraceable))
                return run
        except Unsupported as unsupported:
            return fall_back(unsupported)


def _state_memory(n_qubits: int) -> str:
    if n_qubits <= 40:
        return f"{16 * 2**n_qubits / 1e9:,.3g} GB" if n_qubits > 25 else f"{16 * 2**n_qubits / 1e6:.3g} MB"
    return f"about 10^{(n_qubits + 4) * math.log10(2) - 9:.0f} GB"
