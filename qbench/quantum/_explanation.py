"""Reporting which circuits of an accelerated module were compiled, and why the others were not."""

from typing import Any, NamedTuple

from torch import nn

from qbench.errors import UserError
from qbench.quantum._pennylane_internals import evaluator_of
from qbench.quantum._scopes import AcceleratedQNode, scope_of
from qbench.quantum.torch_layers import READS_EACH_SAMPLE, LayerEvaluator, quantum_parts


class CircuitReport(NamedTuple):
    """Says how one TorchLayer or quantum function has run so far.

    Attributes:
        name: What the warnings call it.
        status: "compiled", "partly compiled", "on PennyLane" or "not called yet".
        reasons: Each warning about it, without its name.
    """

    name: str
    status: str
    reasons: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join([f"{self.name}: {self.status}", *(f"  It {reason}" for reason in self.reasons)])


class Explanation(list[CircuitReport]):
    """Lists a `CircuitReport` for each circuit, and prints as text."""

    def __repr__(self) -> str:
        return "\n".join(map(str, self)) or "No QNode has been called yet."


def explain(accelerated: Any) -> Explanation:
    """Report what `accelerate` has compiled so far, and why the rest is slower.

    Args:
        accelerated: A module or a QNode that `accelerate` returned. Call it first, since a QNode outside a
            `TorchLayer` is found only when it runs.

    Returns:
        A list with the `name`, `status` and `reasons` of each circuit.

    Example:
        model(inputs).sum().backward()
        print(qbench.explain(model))
    """
    owners: list[Any] = [accelerated] if isinstance(accelerated, AcceleratedQNode) else []
    circuits: list[Any] = []
    if isinstance(accelerated, nn.Module):
        owners = list(accelerated.modules())
        circuits = [part for part in map(evaluator_of, quantum_parts(accelerated)) if isinstance(part, LayerEvaluator)]
    scopes = dict.fromkeys(filter(None, [*map(scope_of, owners), *(layer.scope for layer in circuits)]))
    if not scopes and not circuits:
        raise UserError(
            f"This {type(accelerated).__name__} was not accelerated. Give explain what qbench.accelerate returned."
        )
    # A layer that runs as direct calls is reported as its function.
    circuits = [layer for layer in circuits if not layer.scope or layer.backend.notices_about(layer.name)]
    for scope in scopes:
        circuits += scope.calls.functions.values()
    return Explanation(map(_report, circuits))


def _report(circuit: Any) -> CircuitReport:
    reasons = circuit.backend.notices_about(circuit.name)
    is_slower = any(not reason.startswith(READS_EACH_SAMPLE) for reason in reasons)
    if circuit.was_simulated:
        status = "partly compiled" if is_slower else "compiled"
    else:
        status = "on PennyLane" if is_slower else "not called yet"
    return CircuitReport(circuit.name, status, reasons)
