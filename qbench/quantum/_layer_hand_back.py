"""Making a TorchLayer's compiled call again on its own QNode, for a derivative that the simulator lacks."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from qbench._compiler.tracing.guards import Guards
from qbench.quantum._queued import Queued
from qbench.quantum._stand_ins import StandIns
from qbench.quantum.circuit import Circuit
from qbench.quantum.fast.compiler import CompiledCircuit
from qbench.quantum.on_pennylane import as_columns
from qbench.quantum.qnodes import uses_backpropagation


class LayerHandBack:
    """Runs a compiled circuit, and leaves to its QNode any backward pass that is more than a plain gradient.

    By then the function may read other values than it did. So the torch calls that it makes for one window are kept
    now, while `guards` hold, to be repeated in its place.
    """

    def __init__(self, compiled: CompiledCircuit, guards: Guards, on_hand_back: Callable[[], None]) -> None:
        self.compiled = compiled
        self.circuit: Circuit = compiled.circuit
        self.guards = guards
        self.on_hand_back = on_hand_back
        self._arguments = [part.requires_grad_() for part in self.circuit.example_arguments()]
        self._calls = StandIns({id(tensor): tensor.clone() for tensor in compiled.constants})
        with self._calls:
            self._queued = Queued(partial(self.circuit.call, *self._arguments))

    def __call__(self, rows: Tensor, weights: Tensor) -> Tensor:
        return self.compiled(rows, weights, self._again)

    def _again(self, tensors: list[Tensor]) -> list[Tensor]:
        self.on_hand_back()
        rows, weights, *captured = tensors
        aliases = dict(zip(map(id, self.compiled.captured), captured, strict=True))
        columns = self._for_batch(rows, weights, aliases)
        if columns is None:
            columns = torch.cat([self._for_window(row, weights, aliases) for row in rows])
        return [columns.to(rows.dtype)]

    def _for_batch(self, rows: Tensor, weights: Tensor, aliases: dict[int, Tensor]) -> Tensor | None:
        """Call the function itself on the whole batch, or return None if that could give anything else."""
        circuit = self.circuit
        if len(rows) == 1 or not uses_backpropagation(circuit.source) or self.guards.changed():
            return None
        if circuit.proof.fault(len(rows)) or not circuit.proof.reads_inputs:
            return None
        with StandIns(aliases) as calls:
            queued = Queued(partial(circuit.call, rows, weights))
        return as_columns(queued.run(circuit.source, list(map(calls.swap, queued.tensors()))), rows)

    def _for_window(self, row: Tensor, weights: Tensor, aliases: dict[int, Tensor]) -> Tensor:
        replaced = aliases | dict(zip(map(id, self._arguments), (row, weights), strict=True))
        parameters = self._calls.compute_again(self._queued.tensors(), replaced)
        return as_columns(self._queued.run(self.circuit.source, parameters), row[None])
