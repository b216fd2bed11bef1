"""Running as direct calls a TorchLayer whose circuit also reads a tensor that its module computes for each batch."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from qbench._compiler.tracing.guards import Guards
from qbench.quantum._direct.results import flat_results
from qbench.quantum.circuit import Circuit

TOLERANCE = 1e-5  # between a sample's results alone and in its batch


def reads_tensor_of_batch(circuit: Circuit, guards: Guards, n_samples: int) -> bool:
    """Tell whether a circuit reaches a tensor that was computed from weights, or that has angles for each sample."""
    tensors = [part for _, part in guards.found.values() if isinstance(part, Tensor)]
    if not all(tensor.is_leaf for tensor in tensors):
        return True
    broadcasts = n_samples > 1 and circuit.trial.script.batch_size == n_samples
    return broadcasts and any(n_samples in tensor.shape and not isinstance(tensor, nn.Parameter) for tensor in tensors)


def call_for_batch(call: Callable[[Tensor], Any], inputs: Tensor, on_mixing: Callable[[], None]) -> Any:
    """Return `call(inputs)`, unless that fails or mixes the samples. Each sample is then called alone.

    `on_mixing` is called if the results then differ from those of the whole batch.
    """
    if inputs.ndim == 1 or len(inputs) == 1:
        return call(inputs)
    try:
        together = call(inputs)
    except Exception:  # a fault of the circuit's own is raised again
        return one_by_one(call, inputs, needs_row=False)
    if all(_has_same_results_alone(call, inputs, together, index) for index in (0, -1)):
        return together
    if all(len(part) == len(inputs) for part in flat_results(together)):
        on_mixing()
    return one_by_one(call, inputs, needs_row=False)


def one_by_one(call: Callable[[Tensor], Any], inputs: Tensor, needs_row: bool) -> Any:
    """Make a call for each sample alone, as a vector or as a row, and join the results."""
    found = [call(row[None] if needs_row else row) for row in inputs]
    join = torch.cat if needs_row else torch.stack
    return tuple(map(join, zip(*found, strict=True))) if isinstance(found[0], tuple) else join(found)


def _has_same_results_alone(call: Callable[[Tensor], Any], inputs: Tensor, together: Any, index: int) -> bool:
    try:
        with torch.no_grad():
            alone = flat_results(call(inputs[index]))
    except Exception:  # it takes only batches
        return True
    for of_batch, of_sample in zip(flat_results(together), alone, strict=True):
        if of_batch.numel() == of_sample.numel():  # the other tensor has the batch's samples too
            return of_batch.shape[:1] == inputs.shape[:1]
        if of_batch.numel() != len(inputs) * of_sample.numel():
            return False
        if not torch.allclose(of_batch[index].flatten(), of_sample.flatten(), rtol=0, atol=TOLERANCE, equal_nan=True):
            return False
    return True
