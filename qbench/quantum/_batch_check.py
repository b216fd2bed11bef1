"""Proving that a circuit's function, given a batch, makes for each window the gates that it makes for it alone."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable, Values
from qbench._compiler.tracing.graph_breaks import tensors_in
from qbench._compiler.tracing.tracer import Tracer, with_gradients
from qbench.quantum._pennylane_internals import is_checking_state_norm

N_WINDOWS = 3
DIFFERS = (
    "cannot be shown to treat a batch as it treats each window alone (the usual causes are inputs[i] in place of "
    "inputs[..., i], and a norm or a mean over all axes)"
)


class BatchProof:
    """Tells whether a circuit may be given a batch, by tracing a few symbolic windows alone and together.

    `record(inputs, weights)` returns the circuit's script, and `owner` is the function that it calls. `reads_inputs`
    becomes true once a batch has shown that some gate depends on the window.
    """

    @with_gradients()
    def __init__(self, record: Callable[[Tensor, Tensor], Any], owner: Any, window: Tensor, weights: Tensor) -> None:
        self.record = record
        self.owner = owner
        self.window = window
        self.reads_inputs = False
        self.tracer = Tracer(window.dtype, read_is_harmless=is_checking_state_norm)
        self.leaves = self.tracer.graph.leaves((N_WINDOWS, len(window)), True)
        self.weights = self.tracer.tensor(self.tracer.graph.leaves(weights.shape, True), weights)
        self._alone: list[Any] = []
        self._faults: dict[int, str | None] = {}

    def fault(self, size: int) -> str | None:
        """Say why a batch of this size cannot be run at once, in words that follow "it", or None if it can."""
        if size in self._faults:
            return self._faults[size]
        if not self._alone:
            try:
                self._alone = [self._trace(self.leaves[k]) for k in range(N_WINDOWS)]
            except Untraceable as reason:
                return str(reason)
        # The batch has each symbolic window once, and then repeats them at random.
        order = np.append(np.arange(N_WINDOWS), np.random.default_rng(0).integers(N_WINDOWS, size=size))[:size]
        try:
            agrees = self._agrees(self._trace(self.leaves[order]), order)
        except (Untraceable, ValueError):
            agrees = False
        self._faults[size] = None if agrees else DIFFERS
        return self._faults[size]

    @with_gradients()
    def _trace(self, leaves: Values) -> list[tuple[Any, list[np.ndarray]]]:
        """List the gates and observables for a window or a batch, each with the nodes of its parameters."""
        inputs = self.tracer.tensor(leaves, self.window.expand(leaves.shape))
        script = self.tracer.run(lambda: self.record(inputs, self.weights), self.owner)
        parts = [*script.operations, *(m.obs if m.obs is not None else m for m in script.measurements)]
        return [(part, [self._numbers(value) for value in parameters_of(part)]) for part in parts]

    def _numbers(self, value: Any) -> np.ndarray:
        """Return the nodes of a traced parameter, or the numbers of a constant one."""
        if isinstance(value, Tensor) and self.tracer.follows(value):
            return self.tracer.read(value).numbers
        return value.numpy(force=True) if isinstance(value, Tensor) else np.asarray(value)

    def _agrees(self, batch: list[tuple[Any, list[np.ndarray]]], order: np.ndarray) -> bool:
        """Tell whether row k of a batch got the gates that window `order[k]` got alone."""
        for (part, together), *alone in zip(batch, *self._alone, strict=True):
            if any((type(part), part.wires) != (type(other), other.wires) for other, _ in alone):
                return False
            for numbers, *each in zip(together, *(found for _, found in alone), strict=True):
                if all(np.array_equal(numbers, one) for one in each):
                    continue
                if not (_broadcasts(part) and part.batch_size == len(order) == len(numbers)):
                    return False
                if not np.array_equal(numbers.reshape(len(order), -1), np.reshape(each, (N_WINDOWS, -1))[order]):
                    return False
                self.reads_inputs = True
        return True


def parameters_of(part: Any) -> Iterator[Any]:
    """Yield the parameters of a gate or an observable, and then any tensors among its settings."""
    yield from getattr(part, "data", ())
    while part is not None:  # a power's exponent, for one, is not among the data
        yield from tensors_in(list(getattr(part, "hyperparameters", {}).values()))
        part = getattr(part, "base", None)


def _broadcasts(gate: Any) -> bool:
    """Tell whether PennyLane takes a batch of parameters for a gate."""
    if isinstance(gate, qml.ops.Conditional | qml.ops.op_math.Adjoint | qml.ops.op_math.Controlled):
        return _broadcasts(gate.base)
    return isinstance(gate, qml.operation.Operator) and gate in qml.ops.qubit.attributes.supports_broadcasting
