"""Giving the simulator's numbers the form in which a QNode returns them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.quantum.fast.measuring import Unsupported

NUMPY_TYPES = {torch.float32: np.float32, torch.float64: np.float64}


class _Result(NamedTuple):
    """Describes what a QNode returns for one measurement."""

    columns: slice  # among the simulator's outputs
    shape: tuple[int, ...]  # with -1 for the number of samples, if the call broadcasts
    kind: type
    dtype: Any  # NumPy's
    requires_grad: bool


class ResultForm:
    """Holds the nesting, the types and the shapes of what a QNode returned, to give later results the same.

    They depend on the device, the interface, the gradient method and the arguments' types, by rules that PennyLane does
    not state. So they are read from an `example`, which has `sizes[k]` numbers for measurement k of each sample.
    """

    def __init__(self, example: Any, sizes: Sequence[int], n_samples: int) -> None:
        parts, self._nesting = qml.pytrees.flatten(example)
        if len(parts) != len(sizes):
            raise Unsupported("results that are not in a list, a tuple or a dict")
        self.results: list[_Result] = []
        start = 0
        for part, size in zip(parts, sizes, strict=True):
            self.results.append(_describe(part, slice(start, start + size), n_samples))
            start += size
        self.n_columns = start
        self.are_tensors = all(result.kind is Tensor for result in self.results)
        self.requires_grad = any(result.kind is Tensor and result.requires_grad for result in self.results)

    def nested(self, parts: Sequence[Any]) -> Any:
        """Put one value for each measurement into the lists, tuples or dicts that the QNode returns."""
        return qml.pytrees.unflatten(parts, self._nesting)

    def from_array(self, columns: np.ndarray) -> list[Any]:
        """Split `[sample, output]` into a value for each measurement, with no gradient."""
        return [_converted(columns[:, result.columns], result) for result in self.results]

    def from_tensor(self, columns: Tensor) -> list[Any]:
        """Split `[sample, output]` into a value for each measurement, keeping the gradient where PennyLane has one."""
        parts = []
        for result in self.results:
            part = columns[:, result.columns]
            if result.kind is Tensor:
                dtype = torch.float32 if result.dtype == np.float32 else torch.float64
                part = part.reshape(result.shape).to(dtype, copy=True, memory_format=torch.contiguous_format)
                parts.append(part if result.requires_grad else part.detach())
            else:
                parts.append(_converted(part.numpy(force=True), result))
        return parts

    def columns_of(self, parts: Sequence[Tensor | None], n_samples: int) -> np.ndarray:
        """Join a tensor for each measurement into `[sample, output]`. None stands for zeros."""
        columns = np.zeros((n_samples, self.n_columns))
        for result, part in zip(self.results, parts, strict=True):
            if part is not None:
                columns[:, result.columns] = part.numpy(force=True).reshape(n_samples, -1)
        return columns


def flat_results(results: Any) -> list[Any]:
    """List a QNode's result for each measurement, however they are nested."""
    return qml.pytrees.flatten(results)[0]


def _describe(part: Any, columns: slice, n_samples: int) -> _Result:
    is_known = type(part) in (Tensor, np.ndarray, qml.numpy.tensor, np.float64, np.float32, float)
    dtype = NUMPY_TYPES.get(part.dtype) if isinstance(part, Tensor) else np.asarray(part).dtype.type
    if not is_known or dtype not in NUMPY_TYPES.values():
        raise Unsupported(f"results of the type {type(part).__name__}, in {getattr(part, 'dtype', 'any precision')}")
    shape = tuple(np.shape(part))
    if np.prod(shape) != n_samples * (columns.stop - columns.start) or (n_samples > 1 and shape[0] != n_samples):
        raise Unsupported(f"a result of shape {list(shape)}")
    if n_samples > 1:
        shape = (-1, *shape[1:])
    return _Result(columns, shape, type(part), dtype, getattr(part, "requires_grad", False))


def _converted(columns: np.ndarray, result: _Result) -> Any:
    array = columns.reshape(result.shape).astype(result.dtype, order="C")
    if result.kind is Tensor:
        return torch.from_numpy(array)
    if result.kind is qml.numpy.tensor:
        return qml.numpy.tensor(array, requires_grad=result.requires_grad)
    return array if result.kind is np.ndarray else result.kind(array[()])
