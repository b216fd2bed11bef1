"""Recording torch code as a graph.

Memory that depends on the recording's leaves has a shadow, which holds a node's number for each element. So views
need no rule, an operation that only moves data is applied to the numbers, and arithmetic goes to `rules`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map_only

from qbench._compiler.tracing import graph as op
from qbench._compiler.tracing.graph import Graph, Untraceable, Values
from qbench._compiler.tracing.graph_breaks import escaping, frames, tensors_in, users_line
from qbench._compiler.tracing.guards import Surroundings
from qbench._compiler.tracing.torch_rules import RULES, truncate
from qbench.system.seeding import generator_states, seeded

recording: ContextVar["Recorder | None"] = ContextVar("recording", default=None)

# Each moves the data of its first argument, to places that the others give.
MOVES = {"cat", "stack", "clone", "flip", "roll", "repeat", "index", "index_select", "gather", "reflection_pad1d"}
MOVES |= {"replication_pad1d"}
VIEWS = {"_unsafe_view", "unsafe_split", "unsafe_split_with_sizes"}  # those that torch does not call one
SHAPE_ONLY = {f"{kind}_like" for kind in ("zeros", "ones", "full", "empty")}
SHAPE_ONLY |= {f"new_{kind}" for kind in ("zeros", "ones", "full", "empty", "empty_strided")}


@contextmanager
def with_gradients() -> Iterator[None]:
    """A trace outlives the call that asked for it, so it must not take on that call's `no_grad`."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


class Dispatched(TorchDispatchMode):
    """Passes each of torch's basic operations to `handle(function, args, kwargs)`."""

    def __init__(self, handle: Callable[..., Any]) -> None:
        super().__init__()
        self.handle = handle

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False  # or torch imports its compiler, which takes seconds

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return self.handle(func, args, kwargs or {})


class Recorder(TorchFunctionMode):
    """`afford(terms, amplitudes)` is told the size of each operation beforehand, and may raise `Untraceable`.

    A parameter that the code finds for itself becomes a leaf, listed in `captured`.
    """

    def __init__(self, dtype: torch.dtype = torch.float64, afford: Callable[..., None] = lambda *_: None) -> None:
        super().__init__()
        self.graph, self.dtype, self.afford = Graph(), dtype, afford
        self.captured: list[tuple[Tensor, Values]] = []
        self._shadows: dict[int, np.ndarray] = {}
        self._made: set[int] = set()
        self._leaves: set[int] = set()  # by identity, since several parameters may lie in one storage
        self._outside: dict[int, Tensor] = {}
        self._held: list[Tensor] = []  # so that no address is used twice
        self._paused, self._fault = False, ""

    def run(self, code: Callable[[], Any], *owners: Any) -> Any:
        """What `code` returns, if a recording is all there is to it. `owners` lead to the state that it can reach."""
        token, self._fault = recording.set(self), ""
        try:
            with seeded(0), with_gradients():
                before, generators = Surroundings(*owners), generator_states()
                with self, Dispatched(self._dispatch):
                    result = code()
                if generators != generator_states() or before.drew_random_numbers():
                    self.refuse("draws random numbers")
            if changed := before.changed():
                self.refuse(f"changes `{changed}` as it runs")
        except Untraceable:
            raise
        except Exception as error:  # a real fault shows again when the code is run by itself
            raise Untraceable(self._fault or f"cannot be traced ({type(error).__name__}: {error})") from error
        finally:
            recording.reset(token)
        if self._fault:  # the code caught it
            raise Untraceable(self._fault)
        return result

    def refuse(self, reason: str) -> None:
        self._fault = self._fault or reason
        raise Untraceable(self._fault)

    @contextmanager
    def paused(self) -> Iterator[None]:
        before, self._paused = self._paused, True
        try:
            yield
        finally:
            self._paused = before

    def follows(self, tensor: Tensor) -> bool:
        """Whether a tensor may depend on a leaf."""
        with self.paused():
            address = _address(tensor)
            if address not in self._made:
                if tensor.requires_grad:
                    self._capture(tensor)
                else:
                    self._outside[id(tensor)] = tensor
            elif tensor.requires_grad and tensor.is_leaf and self._carries_gradient(tensor):
                self.refuse(f"sets its own gradients, by making a new leaf ({users_line()})")
            return address in self._shadows

    def constants(self) -> list[Tensor]:
        """The tensors from outside whose numbers are built into the graph."""
        found = [part for part in self._outside.values() if part._base is None or id(part._base) not in self._outside]
        return [part for part in found if _address(part) not in self._made and self._is_constant(part).any()]

    def _is_constant(self, tensor: Tensor) -> np.ndarray:
        if _address(tensor) not in self._shadows:
            return np.ones(1, bool)
        return np.array([self.graph.value(number) is not None for number in self._shadow(tensor).flat], bool)

    def _carries_gradient(self, tensor: Tensor) -> bool:
        numbers = self._shadow(tensor).flat if _address(tensor) in self._shadows else ()
        return any(map(self.graph.differentiable.__getitem__, numbers))

    def _capture(self, tensor: Tensor) -> None:
        leaf = tensor if tensor.is_leaf else tensor._base
        if leaf is None or not (leaf.is_leaf and leaf.requires_grad) or _address(leaf) != _address(tensor):
            self.refuse("reads a tensor that was computed elsewhere")
        elif id(leaf) not in self._leaves:
            if not self._is_constant(leaf).all():
                self.refuse("reads two parameters that share their memory")
            self.captured.append((leaf, self.graph.leaves(leaf.shape, True)))
            self.write(*self.captured[-1])

    def read(self, value: Any) -> Values:
        """The nodes of a tensor, or of anything that NumPy takes for real numbers."""
        with self.paused():
            if not (isinstance(value, Tensor) and self.follows(value)):
                return self._fixed(value)
            found = Values(self.graph, self._shadow(value).copy())
            if value.requires_grad or not any(map(self.graph.differentiable.__getitem__, found.flat())):
                return found
            return found.apply(op.DETACH)

    def write(self, tensor: Tensor, values: Values, whole: bool = True) -> None:
        with self.paused():
            if (address := _address(tensor)) not in self._shadows:
                size = tensor.untyped_storage().nbytes() // tensor.element_size()
                rest = None if whole and size == tensor.numel() else tensor.detach().as_strided([size], [1], 0)
                self._shadows[address] = np.zeros(size, np.int64) if rest is None else self._fixed(rest).numbers
                self._held.append(tensor)
            self._shadow(tensor)[...] = values.numbers
            if tensor.requires_grad and tensor.is_leaf:
                self._leaves.add(id(tensor))
                self._held.append(tensor)

    def tensor(self, values: Values, like: Tensor) -> Tensor:
        """A new tensor that stands for `values`, and holds the numbers of `like`."""
        with self.paused():
            differentiable = any(map(self.graph.differentiable.__getitem__, values.flat()))
            tensor = like.detach().clone().requires_grad_(differentiable).clone()
            self._made.add(_address(tensor))
        self.write(tensor, values)
        return tensor

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if not self._paused and any(map(self.follows, escaping(getattr(func, "__name__", ""), args))):
            self._escape()
        if not self._paused and func == Tensor.data.__set__:  # type: ignore[attr-defined]
            self.refuse(f"sets its own gradients, by assigning to .data ({users_line()})")
        return func(*args, **(kwargs or {}))

    def _escape(self) -> None:
        # PennyLane looks at the norm of a state that it is to prepare. The lowering makes that check again.
        if not any(frame.f_code.co_qualname == "StatePrep._preprocess" for frame in frames()):
            self.refuse(f"reads a value in Python ({users_line()})")

    def _fixed(self, value: Any) -> Values:
        numbers = value.numpy(force=True) if isinstance(value, Tensor) else np.asarray(value)
        if np.iscomplexobj(numbers):
            return self.graph.opaque(numbers.shape, (), "complex numbers", numbers.tobytes())
        return self.graph.values(numbers)

    def _shadow(self, tensor: Tensor) -> np.ndarray:
        shadow, strides = self._shadows[_address(tensor)], [8 * stride for stride in tensor.stride()]
        if tensor.untyped_storage().nbytes() != shadow.size * tensor.element_size():
            self.refuse("resizes a tensor, or reads it as another type")
        return np.lib.stride_tricks.as_strided(shadow[int(tensor.storage_offset()) :], tensor.shape, strides)

    def _dispatch(self, function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
        if self._paused:
            return function(*args, **kwargs)
        with self.paused():
            name, given = function.overloadpacket.__name__, list(tensors_in([args, list(kwargs.values())]))
            followed = any([self.follows(tensor) for tensor in given]) and name not in SHAPE_ONLY
            if followed and not torch.is_grad_enabled() and any(tensor.requires_grad for tensor in given):
                self.refuse("sets its own gradients, through no_grad or an autograd.Function")
            if name != "lift_fresh" and (function.is_view or name in VIEWS or torch.Tag.inplace_view in function.tags):
                return function(*args, **kwargs)
            if in_place := function._schema.is_mutable:
                if not name.endswith("_") or _address(args[0]) not in self._made:
                    self.refuse("writes to a tensor that outlives the call")
                if not args[0].requires_grad and self._carries_gradient(args[0]):  # autograd would not see the change
                    self.refuse(f"sets its own gradients, by writing to .data or a detached tensor ({users_line()})")
                name = name.removesuffix("_")
            values = self._values(function, name, args, kwargs) if followed else None
            if followed and (values is None or any(tensor.is_complex() for tensor in given)):
                operands = tuple(number for tensor in given for number in self.read(tensor).flat())
                options = repr(tree_map_only(Tensor, Tensor.size, (args, kwargs)))
                values = self.graph.opaque((), operands, name, options)
            result = function(*args, **kwargs)
            if torch.Tag.nondeterministic_seeded in function.tags:
                self.refuse("draws random numbers")
            outputs = list(tensors_in(result))
            self._made.update(map(_address, outputs))
            self._held += outputs
            if followed and not outputs:
                self._escape()
            for index, output in enumerate(outputs if followed else ()):
                part: Any = values[index] if isinstance(values, tuple) else values
                self.write(output, self._as_stored(part, output, name, index), whole=not in_place)
            return result

    def _values(self, function: Any, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
        """The nodes of an operation's results, or None if it has no rule."""
        given = list(tensors_in(args))
        work = max((tensor.numel() for tensor in given), default=0)
        if name in ("mm", "addmm", "bmm"):
            work = given[-2].numel() * given[-1].shape[-1]
        self.afford(given[0].numel() * given[1].numel() // given[0].shape[1] if name == "convolution" else work)
        places = list(tensors_in(args[1] if name == "index_put" else args[1:]))
        if name in (*MOVES, "index_put") and not any(map(self.follows, places)):
            if name != "index_put":
                return self._moved(function, args[0], *args[1:], **kwargs)
            if not any(args[3:]):
                return self._moved(torch.ops.aten.index_put, args[0], args[1], self._numbers(args[2]))
        if torch.Tag.dynamic_output_shape in function.tags:
            self.refuse(f"selects by value ({users_line()})")
        if name == "constant_pad_nd":
            return self._moved(function, args[0], args[1], self.graph.constant(args[2] if args[2:] else 0))
        if name in ("_to_copy", "copy", "fill", "zero"):
            values = self.read(0 if name == "zero" else args[name != "_to_copy"])
            return values.moved(np.broadcast_to, args[0].shape)
        if name not in RULES or (name.startswith("bitwise") and given[0].dtype != torch.bool):
            return None
        single = all(tensor.dtype == torch.float32 for tensor in given)
        with suppress(TypeError):
            return RULES[name](*(self._operand(arg, single) for arg in args), **kwargs)
        return None

    def _operand(self, value: Any, single: bool) -> Any:
        if isinstance(value, Tensor | complex):
            return self.read(value)
        return float(np.float32(value)) if single and isinstance(value, float) else value

    def _numbers(self, data: Any) -> Any:
        return torch.tensor(self.read(data).numbers) if isinstance(data, Tensor) else list(map(self._numbers, data))

    def _moved(self, function: Any, data: Any, *places: Any, **options: Any) -> Values:
        return Values(self.graph, function(self._numbers(data), *places, **options).numpy())

    def _as_stored(self, values: Values, output: Tensor, name: str, index: int) -> Values:
        is_opaque = not values.shape and self.graph.nodes[values.flat()[0]].operation == op.OPAQUE
        if is_opaque or output.is_complex() or output.dtype in (torch.float16, torch.bfloat16):
            return self.graph.opaque(output.shape, tuple(values.flat()), name, index)
        values = values.moved(np.reshape, output.shape)
        if output.dtype == torch.bool:
            return 1 - values.equals(0)
        if not output.is_floating_point():
            return truncate(values)
        return values.apply(op.SINGLE) if (output.dtype, self.dtype) == (torch.float32, torch.float64) else values


def _address(tensor: Tensor) -> int:
    return tensor.untyped_storage()._cdata
