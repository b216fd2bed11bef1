"""Letting traced tensors stand in for the tensors that a function finds for itself, without changing its variables."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from qbench._compiler.torch_internals import map_tensors
from qbench._compiler.tracing.graph import Untraceable
from qbench._compiler.tracing.graph_breaks import tensors_in

# The methods that both NumPy's arrays and tensors have, with other meanings.
DIFFER_IN_NUMPY = {"std", "var", "repeat", "sort", "transpose", "view", "resize"}


class StandIns(TorchFunctionMode):
    """Gives each torch function `stand_ins[id(tensor)]` in place of a tensor, and keeps a list of the calls.

    `plain` are the stand-ins for floats and NumPy arrays. Torch gives such a number the precision of the tensor that it
    meets, so the same is done here.
    """

    def __init__(self, stand_ins: dict[int, Tensor], plain: Sequence[Tensor] = ()) -> None:
        super().__init__()
        self.stand_ins = stand_ins
        self._plain = set(map(id, plain))  # and what is computed from them alone
        self._calls: list[tuple[Any, Any, list[Tensor]]] = []  # it also keeps each tensor, so that no id is reused

    def swap(self, value: Any) -> Any:
        """Return the stand-in for a value, or the value itself if it has none."""
        return self.stand_ins.get(id(value), value) if isinstance(value, Tensor) else value

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        args, kwargs = map_tensors(self.swap, (args, kwargs or {}))
        name = getattr(func, "__name__", "")
        given = list(tensors_in([args, list(kwargs.values())]))
        others = [tensor for tensor in given if id(tensor) not in self._plain]
        is_plain = bool(given) and not others
        if is_plain and name in DIFFER_IN_NUMPY:
            raise Untraceable(f"uses NumPy's {name}, which is not compiled")
        if len(others) < len(given) and others and others[0].dtype == torch.float32 and name not in ("stack", "cat"):
            args, kwargs = map_tensors(self._in_float32, (args, kwargs))
        result = self._call(func, args, kwargs)
        if is_plain:
            self._plain.update(map(id, tensors_in(result)))
        return result

    def compute_again(self, tensors: Sequence[Tensor], replaced: dict[int, Tensor]) -> list[Tensor]:
        """Repeat the calls with `replaced[id(stand_in)]` for some stand-ins, and return what `tensors` then are."""
        new = dict(replaced)

        def renewed(tensor: Tensor) -> Tensor:
            return new.get(id(tensor), tensor)

        for function, arguments, results in self._calls:
            args, kwargs = map_tensors(renewed, arguments)
            new.update(zip(map(id, results), tensors_in(function(*args, **kwargs)), strict=True))
        return [renewed(self.swap(tensor)) for tensor in tensors]

    def _in_float32(self, tensor: Tensor) -> Tensor:
        is_plain_number = id(tensor) in self._plain and tensor.ndim == 0 and tensor.is_floating_point()
        return self._call(Tensor.float, (tensor,), {}) if is_plain_number else tensor

    def _call(self, function: Any, args: Any, kwargs: Any) -> Any:
        result = function(*args, **kwargs)
        results = list(tensors_in(result))
        if results or getattr(function, "__name__", "") == "__setitem__":
            self._calls.append((function, (args, kwargs), results))
        return result
