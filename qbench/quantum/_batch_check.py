"""Proving that a circuit's function, given a batch, makes for each window the gates that it makes for it alone."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from torch import Tensor

from qbench._compiler.tracing.graph import Untraceable, Values
from qbench._compiler.tracing.graph_breaks import tensors_in
from qbench._compiler.tracing.recorder import Recorder, with_gradients

N_WINDOWS = 3
DIFFERS = (
    "cannot be shown to treat a batch as it treats each window alone (the usual causes are inputs[i] in place of "
    "inputs[..., i], and a norm or a mean over all axes)"
)


class BatchProof:
    """Traces a few symbolic windows alone, and then in a batch of each size that is asked about."""

    @with_gradients()
    def __init__(self, record: Callable[[Tensor, Tensor], Any], owner: Any, window: Tensor, weights: Tensor) -> None:
        self.record, self.owner, self.window, self.reads_inputs = record, owner, window, False
        self.recorder = Recorder(window.dtype)
        self.leaves = self.recorder.graph.leaves((N_WINDOWS, len(window)), True)
        self.weights = self.recorder.tensor(self.recorder.graph.leaves(weights.shape, True), weights)
        self._alone: list[Any] = []
        self._faults: dict[int, str | None] = {}

    def fault(self, size: int) -> str | None:
        """Why a batch of this size cannot be run at once, as words that follow "it"; None if it can."""
        if size not in self._faults:
            try:
                self._alone = self._alone or [self._trace(self.leaves[k]) for k in range(N_WINDOWS)]
            except Untraceable as reason:
                return str(reason)
            order = np.append(np.arange(N_WINDOWS), np.random.default_rng(0).integers(N_WINDOWS, size=size))[:size]
            try:
                self._faults[size] = None if self._agrees(self._trace(self.leaves[order]), order) else DIFFERS
            except (Untraceable, ValueError):
                self._faults[size] = DIFFERS
        return self._faults[size]

    @with_gradients()
    def _trace(self, leaves: Values) -> list[tuple[Any, list[np.ndarray]]]:
        inputs = self.recorder.tensor(leaves, self.window.expand(leaves.shape))
        script = self.recorder.run(lambda: self.record(inputs, self.weights), self.owner)
        parts = [*script.operations, *(m.obs if m.obs is not None else m for m in script.measurements)]
        return [(part, [self._numbers(value) for value in _parameters(part)]) for part in parts]

    def _numbers(self, value: Any) -> np.ndarray:
        if isinstance(value, Tensor) and self.recorder.follows(value):
            return self.recorder.read(value).numbers
        return value.numpy(force=True) if isinstance(value, Tensor) else np.asarray(value)

    def _agrees(self, batch: list[tuple[Any, list[np.ndarray]]], order: np.ndarray) -> bool:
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


def _parameters(part: Any) -> Iterator[Any]:
    yield from getattr(part, "data", ())
    while part is not None:  # a power's exponent, for one, is not among the data
        yield from tensors_in(list(getattr(part, "hyperparameters", {}).values()))
        part = getattr(part, "base", None)


def _broadcasts(gate: Any) -> bool:
    if isinstance(gate, qml.ops.Conditional | qml.ops.op_math.Adjoint | qml.ops.op_math.Controlled):
        return _broadcasts(gate.base)
    return isinstance(gate, qml.operation.Operator) and gate in qml.ops.qubit.attributes.supports_broadcasting
