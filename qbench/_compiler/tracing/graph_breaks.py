"""The ways in which a value leaves torch for Python or NumPy, where neither a recording nor autograd can follow."""

import inspect
import logging
import sysconfig
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from qbench.paths import PACKAGE

log = logging.getLogger(__name__)

# Set while the cause of a NaN is sought: a compiled circuit then runs its Python too, where the search can see it.
seeking_nan: ContextVar[bool] = ContextVar("seeking_nan", default=False)

OUT_OF_RANGE = (
    "Scaling is fitted on the training rows, so later values can fall outside its range. "
    "Clip the argument, as in torch.clamp(x, -1, 1), or encode with arctan."
)

TO_NUMBERS = {"item", "tolist", "numpy", "__array__", "__float__", "__complex__", "__dlpack__"}
TO_PYTHON = {"__bool__", "__int__", "__index__", "__repr__", "__format__", "__deepcopy__", "__reduce_ex__"}
TO_PYTHON |= {"data_ptr", "untyped_storage", "storage", "register_hook", "apply_", "map_"}
# These copy the numbers out of a list of tensors without a word to the dispatcher.
READ_LISTS = {"tensor", "as_tensor", "asarray", "new_tensor", "new", "__getitem__", "__setitem__"}


def tensors_in(value: Any) -> Iterator[Tensor]:
    if isinstance(value, Tensor):
        yield value
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from tensors_in(entry)


def escaping(name: str, args: tuple[Any, ...]) -> list[Tensor]:
    """The tensors whose values the torch function `name` hands to Python."""
    if name in TO_NUMBERS or name in TO_PYTHON:
        return list(tensors_in(args[0]))
    if name in READ_LISTS:
        parts = [part for arg in args for part in (arg if name.endswith("item__") and type(arg) is tuple else [arg])]
        return list(tensors_in([part for part in parts if not isinstance(part, Tensor)]))
    return []


@cache
def is_library(filename: str) -> bool:
    """Whether a file is Python's own, part of the numerical stack, or this package's circuit machinery."""
    path = Path(filename)
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        stack = ("torch", "numpy", "scipy", "autoray", "autograd", "pandas", "sklearn", "tqdm", "mlflow", "omegaconf")
        if any(part.startswith("pennylane") or part in stack for part in path.parts):
            return True
    elif path.is_relative_to(sysconfig.get_path("stdlib")) or filename.startswith("<frozen"):
        return True
    return path.is_relative_to(PACKAGE / "quantum") or path.is_relative_to(PACKAGE / "_compiler")


def frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame:
        yield frame
        frame = frame.f_back


def users_line() -> str:
    outside = (frame for frame in frames() if not is_library(frame.f_code.co_filename))
    frame = next(frame for frame in outside if not frame.f_globals.get("__name__", "").startswith("qbench.training"))
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"


class KeepGradients(TorchFunctionMode):
    """Lets NumPy's functions act on tensors that need gradients, and warns where one is lost all the same.

    NumPy is handed an array of scalar tensors, and calls each one's own method: `np.sin(x)` becomes `x.sin()`.
    `warned` holds the lines already named; with None, nothing is said.
    """

    def __init__(self, warned: set[str] | None) -> None:
        super().__init__()
        self.warned, self.detached = warned, list[Tensor]()

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name = getattr(func, "__name__", "")
        if name == "__array__" and args[0].requires_grad and torch.is_grad_enabled():
            scalars = np.empty(args[0].numel(), dtype=object)
            for index, scalar in enumerate(args[0].flatten()):
                scalars[index] = scalar
            return scalars.reshape(args[0].shape)
        if name == "__array_wrap__" and (array := kwargs["array"]).dtype == object:
            return from_scalars(array)
        if name not in TO_PYTHON and any(map(self._needs_gradient, escaping(name, args))):
            self.lose_gradient()
        if name in TO_NUMBERS:
            args = (args[0].detach(), *args[1:])
        result = func(*args, **(kwargs or {}))
        if isinstance(result, Tensor) and result.is_floating_point() and not result.requires_grad:
            self.detached += [result] * any(map(self._needs_gradient, tensors_in(args[:1]))) * ("_like" not in name)
        return result

    def _needs_gradient(self, tensor: Tensor) -> bool:
        return torch.is_grad_enabled() and (tensor.requires_grad or any(tensor is other for other in self.detached))

    def lose_gradient(self) -> None:
        callers = (frame.f_globals.get("__name__", "") for frame in frames())
        machinery = ("qbench._compiler.tracing", "qbench.quantum._batch_check", "torch", "numpy")
        caller = next(name for name in callers if not name.startswith(machinery))
        # PennyLane looks at values to check them.
        if self.warned is None or caller.startswith(("pennylane", "autoray")) or (line := users_line()) in self.warned:
            return
        self.warned.add(line)
        log.warning(
            "%s turns a tensor that needs a gradient into plain numbers, so no gradient passes through it and what "
            "comes before may not be trained. Keep it in torch: torch.sin for math.sin, torch.stack for torch.tensor.",
            line,
        )


def from_scalars(scalars: np.ndarray) -> Tensor:
    entries = [entry.item() if isinstance(entry, np.ndarray) else entry for entry in scalars.flat]
    tensors = [entry if isinstance(entry, Tensor) else torch.tensor(np.asarray(entry)) for entry in entries]
    return torch.stack(tensors).reshape(scalars.shape)
