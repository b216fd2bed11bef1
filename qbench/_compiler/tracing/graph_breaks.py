"""Graph breaks: the ways in which a value leaves torch for Python or NumPy, where no trace or gradient can follow."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from qbench._compiler.tracing.call_stack import frames, is_in_package, module_name, users_line

log = logging.getLogger(__name__)

# The names of the functions that hand a tensor's values, or the tensor's memory, to Python.
TO_NUMBERS = {"item", "tolist", "numpy", "__array__", "__float__", "__complex__", "__dlpack__"}
TO_PYTHON = {"__bool__", "__int__", "__index__", "__repr__", "__format__", "__deepcopy__", "__reduce_ex__"}
TO_PYTHON |= {"data_ptr", "untyped_storage", "storage", "register_hook", "apply_", "map_"}
# These copy the numbers out of a list of tensors without a word to the dispatcher.
READ_LISTS = {"tensor", "as_tensor", "asarray", "new_tensor", "new", "__getitem__", "__setitem__"}
# A call passes through these on its way from the code that loses a gradient to `KeepGradients`.
_INTERMEDIARIES = ("qbench._compiler.tracing", "qbench.quantum._batch_check", "torch", "numpy")


def tensors_in(value: Any) -> Iterator[Tensor]:
    """Yield the tensors in a value that may be nested lists and tuples."""
    if isinstance(value, Tensor):
        yield value
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from tensors_in(entry)


def tensors_leaving_torch(name: str, args: tuple[Any, ...]) -> list[Tensor]:
    """List the tensors whose values the torch function `name` hands to Python."""
    if name in TO_NUMBERS or name in TO_PYTHON:
        return list(tensors_in(args[0]))
    if name not in READ_LISTS:
        return []
    parts: list[Any] = []
    for arg in args:
        if name in ("__getitem__", "__setitem__") and type(arg) is tuple:  # an index for each axis
            parts += arg
        else:
            parts.append(arg)
    return list(tensors_in([part for part in parts if not isinstance(part, Tensor)]))


class KeepGradients(TorchFunctionMode):
    """Lets NumPy's functions act on tensors that need gradients, and warns where one is lost all the same.

    NumPy is handed an array of scalar tensors, and calls each one's own method: `np.sin(x)` becomes `x.sin()`.
    `warned` holds the lines already named; with None, nothing is said.
    """

    def __init__(self, warned: set[str] | None) -> None:
        super().__init__()
        self.warned = warned
        self.detached: list[Tensor] = []  # made from tensors that need gradients

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name = getattr(func, "__name__", "")
        if name == "__array__" and args[0].requires_grad and torch.is_grad_enabled():
            return _to_scalars(args[0])
        if name == "__array_wrap__" and kwargs["array"].dtype == object:
            return from_scalars(kwargs["array"])
        if name not in TO_PYTHON and any(map(self._needs_gradient, tensors_leaving_torch(name, args))):
            self.lose_gradient()
        if name in TO_NUMBERS:
            args = (args[0].detach(), *args[1:])
        result = func(*args, **(kwargs or {}))
        is_detached = isinstance(result, Tensor) and result.is_floating_point() and not result.requires_grad
        if is_detached and "_like" not in name and any(map(self._needs_gradient, tensors_in(args[:1]))):
            self.detached.append(result)
        return result

    def _needs_gradient(self, tensor: Tensor) -> bool:
        return torch.is_grad_enabled() and (tensor.requires_grad or any(tensor is other for other in self.detached))

    def lose_gradient(self) -> None:
        """Warn, once for each line of a user's code, that a gradient is being lost there."""
        if self.warned is None:
            return
        caller = next(frame for frame in frames() if not is_in_package(frame, *_INTERMEDIARIES))
        if module_name(caller).startswith(("pennylane", "autoray")):  # PennyLane looks at values to check them
            return
        line = users_line()
        if line in self.warned:
            return
        self.warned.add(line)
        log.warning(
            "%s turns a tensor that needs a gradient into plain numbers, so no gradient passes through it and what "
            "comes before may not be trained. Keep it in torch: torch.sin for math.sin, torch.stack for torch.tensor.",
            line,
        )


def from_scalars(scalars: np.ndarray) -> Tensor:
    """Join an array of scalar tensors and numbers into one tensor, keeping their gradients."""
    entries = [entry.item() if isinstance(entry, np.ndarray) else entry for entry in scalars.flat]
    tensors = [entry if isinstance(entry, Tensor) else torch.tensor(np.asarray(entry)) for entry in entries]
    return torch.stack(tensors).reshape(scalars.shape)


def _to_scalars(tensor: Tensor) -> np.ndarray:
    """Split a tensor into an array of scalar tensors, keeping their gradients."""
    scalars = np.empty(tensor.numel(), dtype=object)
    for index, scalar in enumerate(tensor.flatten()):
        scalars[index] = scalar
    return scalars.reshape(tensor.shape)
