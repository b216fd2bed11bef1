"""The gates and measurements that one call of a quantum function queued, kept so that a QNode can run them later."""

from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qml
from pennylane.ops.functions import bind_new_parameters
from torch import Tensor

from qbench.quantum._interception import IN_PENNYLANE
from qbench.quantum._pennylane_internals import with_function


class Queued:
    """Calls `function()` and keeps what it queued, as `script`, and what it returned.

    Running that on a QNode gives what the QNode would have given, without calling the function a second time. The
    function may draw random numbers, or read a variable that has changed since.
    """

    def __init__(self, function: Callable[[], Any]) -> None:
        with IN_PENNYLANE, qml.queuing.AnnotatedQueue() as queue:
            self.returned = function()
        self._items = queue.queue
        self.script = qml.tape.QuantumScript.from_queue(queue)

    def tensors(self) -> list[Tensor]:
        """List the gates' parameters that are tensors."""
        return [value for gate in self.script.operations for value in gate.data if isinstance(value, Tensor)]

    def run(self, node: Any, tensors: Sequence[Tensor] | None = None) -> Any:
        """Return what a QNode gives for these gates, with any `tensors` in place of those that `tensors()` lists."""

        def queue_again() -> Any:
            for item in items:
                qml.QueuingManager.append(item)
            return self.returned

        with IN_PENNYLANE:
            items = self._items if tensors is None else self._with_tensors(tensors)
            return with_function(node, queue_again)()

    def _with_tensors(self, tensors: Sequence[Tensor]) -> list[Any]:
        remaining = iter(tensors)
        gates = []
        with qml.QueuingManager.stop_recording():
            for gate in self.script.operations:
                if any(isinstance(value, Tensor) for value in gate.data):
                    parameters = [next(remaining) if isinstance(value, Tensor) else value for value in gate.data]
                    gate = bind_new_parameters(gate, parameters)
                gates.append(gate)
        return [*gates, *self.script.measurements]
