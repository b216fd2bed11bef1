"""Back ends turn a circuit into a torch function of `inputs[sample, feature]` and `weights`."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from torch import Tensor

from qbench._compiler.tracing.call_stack import is_users
from qbench._compiler.tracing.graph import Untraceable
from qbench.errors import Incompatible, UserError, require_count
from qbench.quantum._hand_back import HANDED_BACK
from qbench.quantum.circuit import Circuit
from qbench.quantum.fast.compiler import CompiledCircuit, WindowByWindow
from qbench.quantum.fast.measuring import Unsupported
from qbench.quantum.on_pennylane import ONE_BY_ONE, PennyLaneCircuit
from qbench.quantum.on_pennylane import as_columns as as_columns  # released under this path
from qbench.quantum.qnodes import uses_backpropagation, why_kept

log = logging.getLogger(__name__)

Runner = Callable[[Tensor, Tensor], Tensor]


@dataclass(kw_only=True)
class Backend(ABC):
    """Runs circuits. A subclass says how, in `bind`. `max_qubits` limits the circuits that a model may ask for."""

    max_qubits: int = 20
    _said: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @abstractmethod
    def bind(self, circuit: Circuit) -> Runner:
        """Make the function that gives `[sample, output]` expectation values, or `[sample, basis state]` states."""

    def check(self, n_qubits: int, why: str, device: str = "cpu") -> None:
        """Refuse a circuit that is too large, or a torch device that this back end cannot use.

        `why` names what needs the qubits, and starts the message.
        """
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
        """Tell whether the back end takes tensors that are on a GPU."""
        return False

    def leave(self, name: str, reason: str) -> None:
        """Tell the user that a circuit will not run on this back end, and why."""
        self.notify(name, f"stays on PennyLane, which is slower: {reason}")

    def notify(self, name: str, words: str) -> None:
        """Log a warning about the circuit called `name`, unless this back end has already given the same."""
        notice = f"{name} {words}."
        if notice not in self._said:
            self._said.add(notice)
            log.warning("%s", notice)

    def notices_about(self, name: str) -> tuple[str, ...]:
        """List the warnings that have been given about the circuit called `name`, without that name."""
        return tuple(sorted(said.removeprefix(f"{name} ") for said in self._said if said.startswith(f"{name} ")))


@dataclass(kw_only=True)
class PennyLaneBackend(Backend):
    """Runs circuits on a PennyLane device, as the papers' authors did."""

    device: str = "default.qubit"

    @property
    def runs_on_gpu(self) -> bool:
        """Tell whether the device is `default.qubit`, the one that computes in torch."""
        return self.device == "default.qubit"

    def bind(self, circuit: Circuit) -> Runner:
        """Run a circuit on this device, or on that of its own QNode where that could give other results."""
        reason = why_kept(circuit.node) or _why_own_gradients(circuit)
        if reason:
            self.leave(circuit.name, reason)
        return PennyLaneCircuit(circuit, self.device, partial(self.notify, circuit.name), on_source=bool(reason))


@dataclass(kw_only=True)
class FastBackend(Backend):
    """Runs circuits on the compiled simulator. One that it cannot run goes to PennyLane, with a notice."""

    def bind(self, circuit: Circuit) -> Runner:
        """Compile a circuit whole, or else run its Python for each window, or else leave it on PennyLane."""
        notify = partial(self.notify, circuit.name)
        source = circuit.source
        # qbench runs default.mixed in a way of its own, since that device's gradients are NaN where a probability is 0.
        is_mixed = source and source.device.name == "default.mixed" and uses_backpropagation(source)
        on_pennylane = PennyLaneCircuit(circuit, "default.qubit", notify, on_source=not is_mixed)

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
                run = WindowByWindow(circuit, fall_back, partial(notify, HANDED_BACK))
                notify(ONE_BY_ONE.format(untraceable))
                return run
        except Unsupported as unsupported:
            return fall_back(unsupported)


def _why_own_gradients(circuit: Circuit) -> str | None:
    """Name a user's own gate that may be differentiable only by the method that its QNode asks for, if there is one."""
    if circuit.source is None or uses_backpropagation(circuit.source):
        return None
    for gate in circuit.trial.script.operations:
        while hasattr(gate, "base"):
            gate = gate.base
        if is_users(type(gate)) and gate.data:
            return f"its gate {gate.name} may need its QNode's diff_method={circuit.source.diff_method}"
    return None


def _state_memory(n_qubits: int) -> str:
    """Put into words the size of a state of 16-byte amplitudes."""
    if n_qubits <= 25:
        return f"{16 * 2**n_qubits / 1e6:.3g} MB"
    if n_qubits <= 40:
        return f"{16 * 2**n_qubits / 1e9:,.3g} GB"
    return f"about 10^{(n_qubits + 4) * math.log10(2) - 9:.0f} GB"
