"""Tracing torch code into a graph.

Memory that depends on the trace's leaves has a shadow, which holds a node's number for each element. So views need no
rule, an operation that only moves data is applied to the numbers, and arithmetic goes to `torch_rules`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from qbench._compiler.opcodes import Op
from qbench._compiler.torch_internals import (
    DispatchHook,
    operation_name,
    storage_id,
    view_base,
    with_sizes_for_tensors,
    writes_to_argument,
)
from qbench._compiler.tracing.call_stack import users_line
from qbench._compiler.tracing.graph import Graph, Untraceable, Values
from qbench._compiler.tracing.graph_breaks import tensors_in, tensors_leaving_torch
from qbench._compiler.tracing.guards import Guards
from qbench._compiler.tracing.number_types import NumberTypes, working_type
from qbench._compiler.tracing.torch_rules import RULES
from qbench.system.seeding import generator_states, seeded

# The tracer whose `run` is under way in this thread, if any.
active_tracer: ContextVar["Tracer | None"] = ContextVar("active_tracer", default=None)

# Each moves the data of its first argument, to places that the others give.
MOVES = {"cat", "stack", "clone", "flip", "roll", "repeat", "index", "index_select", "gather", "reflection_pad1d"}
MOVES |= {"replication_pad1d"}
VIEWS = {"_unsafe_view", "unsafe_split", "unsafe_split_with_sizes"}  # those that torch does not call one
# These read a tensor's shape and type, and none of its values.
SHAPE_ONLY = {"zeros_like", "ones_like", "full_like", "empty_like"}
SHAPE_ONLY |= {"new_zeros", "new_ones", "new_full", "new_empty", "new_empty_strided"}
_NODE_BYTES = np.dtype(np.int64).itemsize


@contextmanager
def with_gradients() -> Iterator[None]:
    """Turn gradients on, since a trace outlives the call that asked for it and that call's `no_grad`."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


class Tracer(TorchFunctionMode):
    """Builds in `graph` what torch code computes from the tensors that `tensor` and `write` have tied to leaves.

    `dtype` is the precision of the tape that will be made. A parameter that the code finds for itself becomes a leaf,
    listed in `captured`. `afford(terms, amplitudes)` is told the size of each operation beforehand, and may raise
    `Untraceable`.

    `read_is_harmless()` is asked when Python reads a traced value, which otherwise ends the trace. It is true within a
    check of a state's norm that the caller will repeat. Such a check divides by the norm for some values only, so its
    division is left out of the graph too.
    """

    def __init__(
        self,
        dtype: torch.dtype = torch.float64,
        afford: Callable[..., None] = lambda *_: None,
        read_is_harmless: Callable[[], bool] = lambda: False,
    ) -> None:
        super().__init__()
        self.graph = Graph(8 * dtype.itemsize)
        self._types = NumberTypes(self.graph)
        self.dtype = dtype
        self.afford = afford
        self.read_is_harmless = read_is_harmless
        self.captured: list[tuple[Tensor, Values]] = []
        self._shadows: dict[int, np.ndarray] = {}  # by storage
        self._shadow_types: dict[int, torch.dtype] = {}
        self._made: set[int] = set()  # the storages that were allocated during the trace
        self._leaves: set[int] = set()  # by identity, since several parameters may lie in one storage
        self._outside: dict[int, Tensor] = {}  # the other tensors that were read and need no gradient, by identity
        self._held: list[Tensor] = []  # so that no storage's id is used twice
        self._paused = False
        self._fault = ""

    def run(self, code: Callable[[], Any], *owners: Any) -> Any:
        """Trace `code` and return its result, or raise `Untraceable` if it does more than a trace can hold.

        `owners` are the functions or modules that lead to the Python state which the code can reach.
        """
        token = active_tracer.set(self)
        self._fault = ""
        try:
            with seeded(0), with_gradients():
                before = Guards(*owners)
                generators = generator_states()
                with self, DispatchHook(self._dispatch):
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
            active_tracer.reset(token)
        if self._fault:  # the code caught it
            raise Untraceable(self._fault)
        return result

    def refuse(self, reason: str) -> NoReturn:
        """End the trace, even if the code catches the exception. The first reason, which follows "it", is kept."""
        if not self._fault:
            self._fault = reason
        raise Untraceable(self._fault)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Let torch's operations run without being traced."""
        before = self._paused
        self._paused = True
        try:
            yield
        finally:
            self._paused = before

    def follows(self, tensor: Tensor) -> bool:
        """Tell whether a tensor may depend on a leaf.

        A tensor from outside the trace is noted on the way: as a new leaf if it needs a gradient, and else for
        `constants`.
        """
        with self.paused():
            storage = storage_id(tensor)
            if storage not in self._made:
                if tensor.requires_grad:
                    self._capture(tensor)
                else:
                    self._outside[id(tensor)] = tensor
            elif tensor.requires_grad and tensor.is_leaf and self._carries_gradient(tensor):
                self.refuse(f"sets its own gradients, by making a new leaf ({users_line()})")
            return storage in self._shadows

    def constants(self) -> list[Tensor]:
        """List the tensors from outside whose numbers are built into the graph."""
        found = []
        for tensor in self._outside.values():
            base = view_base(tensor)
            is_view_of_another = base is not None and id(base) in self._outside
            if not is_view_of_another and storage_id(tensor) not in self._made and self._is_constant(tensor).any():
                found.append(tensor)
        return found

    def _is_constant(self, tensor: Tensor) -> np.ndarray:
        """Tell for each element, or once for all, whether the graph holds it as a constant."""
        if storage_id(tensor) not in self._shadows:
            return np.ones(1, bool)
        return np.array([self.graph.value(number) is not None for number in self._shadow(tensor).flat], bool)

    def _carries_gradient(self, tensor: Tensor) -> bool:
        return storage_id(tensor) in self._shadows and self.graph.any_differentiable(self._shadow(tensor).flat)

    def _capture(self, tensor: Tensor) -> None:
        """Make leaves for a parameter, or for the one that `tensor` is a view of."""
        leaf = tensor if tensor.is_leaf else view_base(tensor)
        if leaf is None or not (leaf.is_leaf and leaf.requires_grad) or storage_id(leaf) != storage_id(tensor):
            self.refuse("reads a tensor that was computed elsewhere")
        elif id(leaf) not in self._leaves:
            if not self._is_constant(leaf).all():
                self.refuse("reads two parameters that share their memory")
            self.captured.append((leaf, self.graph.leaves(leaf.shape, True)))
            self.write(*self.captured[-1])

    def read(self, value: Any) -> Values:
        """Return the nodes of a tensor, or of anything that NumPy takes for real numbers."""
        with self.paused():
            if not (isinstance(value, Tensor) and self.follows(value)):
                return self._fixed(value)
            found = Values(self.graph, self._shadow(value).copy())
            if value.requires_grad or not self.graph.any_differentiable(found.flat()):
                return found
            return found.apply(Op.DETACH)

    def write(self, tensor: Tensor, values: Values, whole: bool = True) -> None:
        """Make a tensor stand for `values`. Unless it is `whole`, its storage's other numbers become constants."""
        with self.paused():
            storage = storage_id(tensor)
            if storage not in self._shadows:
                size = tensor.untyped_storage().nbytes() // tensor.element_size()
                if whole and size == tensor.numel():
                    self._shadows[storage] = np.zeros(size, np.int64)
                else:
                    self._shadows[storage] = self._fixed(tensor.detach().as_strided([size], [1], 0)).numbers
                self._shadow_types[storage] = tensor.dtype
                self._held.append(tensor)
            self._shadow(tensor)[...] = values.numbers
            if tensor.requires_grad and tensor.is_leaf:
                self._leaves.add(id(tensor))
                self._held.append(tensor)

    def tensor(self, values: Values, like: Tensor) -> Tensor:
        """Make a new tensor that stands for `values`, and holds the numbers of `like`."""
        with self.paused():
            differentiable = self.graph.any_differentiable(values.flat())
            tensor = like.detach().clone().requires_grad_(differentiable).clone()
            self._made.add(storage_id(tensor))
        self._types.declare(values, tensor.dtype)
        self.write(tensor, values)
        return tensor

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if not self._paused and any(map(self.follows, tensors_leaving_torch(getattr(func, "__name__", ""), args))):
            self._graph_break()
        if not self._paused and func == Tensor.data.__set__:  # type: ignore[attr-defined]
            self.refuse(f"sets its own gradients, by assigning to .data ({users_line()})")
        return func(*args, **(kwargs or {}))

    def _graph_break(self) -> None:
        if not self.read_is_harmless():
            self.refuse(f"reads a value in Python ({users_line()})")

    def _fixed(self, value: Any) -> Values:
        """Return a value's present numbers as constants."""
        numbers = value.numpy(force=True) if isinstance(value, Tensor) else np.asarray(value)
        if np.iscomplexobj(numbers):
            return self.graph.opaque(numbers.shape, (), "complex numbers", numbers.tobytes())
        return self.graph.values(numbers)

    def _shadow(self, tensor: Tensor) -> np.ndarray:
        """Return the view of a shadow that lies as the tensor does in its storage."""
        shadow = self._shadows[storage_id(tensor)]
        strides = [_NODE_BYTES * stride for stride in tensor.stride()]
        is_resized = tensor.untyped_storage().nbytes() != shadow.size * tensor.element_size()
        if is_resized or tensor.dtype != self._shadow_types[storage_id(tensor)]:
            self.refuse("resizes a tensor, or reads it as another type")
        return np.lib.stride_tricks.as_strided(shadow[int(tensor.storage_offset()) :], tensor.shape, strides)

    def _dispatch(self, function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
        """Run one of torch's basic operations, and give its results their nodes if it reads a traced tensor."""
        if self._paused:
            return function(*args, **kwargs)
        with self.paused():
            name = operation_name(function)
            given = list(tensors_in([args, list(kwargs.values())]))
            followed = [tensor for tensor in given if self.follows(tensor)]  # each must be noted, so not `any`
            is_traced = bool(followed) and name not in SHAPE_ONLY
            if is_traced and not torch.is_grad_enabled() and any(tensor.requires_grad for tensor in given):
                self.refuse("sets its own gradients, through no_grad or an autograd.Function")
            if _makes_view(function, name):
                return function(*args, **kwargs)
            in_place = writes_to_argument(function)
            if in_place:
                self._check_write(name, args)
                name = name.removesuffix("_")
            # The nodes come first, since the operation may overwrite its operands.
            values = self._result_nodes(function, name, args, kwargs, given) if is_traced else None
            result = function(*args, **kwargs)
            if torch.Tag.nondeterministic_seeded in function.tags:
                self.refuse("draws random numbers")
            outputs = list(tensors_in(result))
            self._made.update(map(storage_id, outputs))
            self._held += outputs
            if is_traced:
                if not outputs:
                    self._graph_break()
                for index, output in enumerate(outputs):
                    part: Any = values[index] if isinstance(values, tuple) else values
                    self.write(output, self._as_stored(part, output, name, index), whole=not in_place)
            return result

    def _check_write(self, name: str, args: Any) -> None:
        """Refuse an operation in place whose effect the graph or autograd would miss."""
        if not name.endswith("_") or storage_id(args[0]) not in self._made:
            self.refuse("writes to a tensor that outlives the call")
        if not args[0].requires_grad and self._carries_gradient(args[0]):
            self.refuse(f"sets its own gradients, by writing to .data or a detached tensor ({users_line()})")

    def _result_nodes(self, function: Any, name: str, args: Any, kwargs: dict[str, Any], given: list[Tensor]) -> Any:
        """Return the nodes of an operation's results, or one opaque node if they cannot be worked out."""
        values = self._by_rule(function, name, args, kwargs)
        if values is not None and not any(tensor.is_complex() for tensor in given):
            return values
        operands: list[int] = []
        for tensor in given:
            operands += self.read(tensor).flat()
        return self.graph.opaque((), tuple(operands), name, repr(with_sizes_for_tensors((args, kwargs))))

    def _by_rule(self, function: Any, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
        """Return the nodes of an operation's results, or None if it has no rule."""
        given = list(tensors_in(args))
        self.afford(_n_terms(name, given))
        if name in MOVES and not self._follows_any(args[1:]):
            return self._moved(function, *args, **kwargs)
        if name == "index_put" and not self._follows_any(args[1]):
            accumulates = any(args[3:])
            if not accumulates:
                return self._moved(torch.ops.aten.index_put, args[0], args[1], self._numbers(args[2]))
        if torch.Tag.dynamic_output_shape in function.tags:
            self.refuse(f"selects by value ({users_line()})")
        if name == "constant_pad_nd":
            padding_value = args[2] if len(args) > 2 else 0
            return self._moved(function, args[0], args[1], self.graph.constant(padding_value))
        if name == "_to_copy":
            return self._operand(args[0], kwargs.get("dtype") or args[0].dtype)
        if name in ("copy", "fill", "zero"):
            source = self._operand(0 if name == "zero" else args[1], args[0].dtype)
            return self.graph.values(source).moved(np.broadcast_to, args[0].shape)
        if name == "div" and self.read_is_harmless():
            return self.read(args[0])
        if name not in RULES or (name.startswith("bitwise") and not all(map(_is_boolean, args))):
            return None
        options = dict(kwargs)
        dtype = options.pop("dtype", None) or working_type(args)
        operands = [self._operand(arg, dtype) for arg in args]
        bits = 8 * dtype.itemsize if dtype.is_floating_point else self.graph.tape_bits
        with suppress(TypeError), self.graph.working_in(bits):
            return RULES[name](*operands, **{key: self._operand(value, dtype) for key, value in options.items()})
        return None

    def _follows_any(self, value: Any) -> bool:
        return any(map(self.follows, tensors_in(value)))

    def _operand(self, value: Any, dtype: torch.dtype) -> Any:
        """Convert an argument for a rule, as torch does for an operation that works in `dtype`."""
        if isinstance(value, Tensor):
            return self._types.converted(self.read(value), value, dtype)
        return self.read(value) if isinstance(value, complex) else self._types.scalar(value, dtype)

    def _numbers(self, data: Any) -> Any:
        """Replace a tensor, or each of a list, by a tensor of its nodes' numbers."""
        return torch.tensor(self.read(data).numbers) if isinstance(data, Tensor) else list(map(self._numbers, data))

    def _moved(self, function: Any, data: Any, *places: Any, **options: Any) -> Values:
        """Apply an operation that only moves data to the nodes' numbers."""
        return Values(self.graph, function(self._numbers(data), *places, **options).numpy())

    def _as_stored(self, values: Values, output: Tensor, name: str, index: int) -> Values:
        """Give result number `index` of an operation the shape and the rounding of the tensor that holds it."""
        if not values.shape:
            operation, _, detail = self.graph.nodes[values.numbers.item()]
            if operation == Op.OPAQUE:
                return self.graph.opaque(output.shape, tuple(values.flat()), detail[0], index)
        return self._types.stored(values.moved(np.reshape, output.shape), output.dtype, name)


def _is_boolean(value: Any) -> bool:
    return value.dtype == torch.bool if isinstance(value, Tensor) else isinstance(value, bool)


def _makes_view(function: Any, name: str) -> bool:
    if name == "lift_fresh":  # torch calls it a view, but it is how a new `torch.tensor(...)` first appears
        return False
    return function.is_view or name in VIEWS or torch.Tag.inplace_view in function.tags


def _n_terms(name: str, given: list[Tensor]) -> int:
    """Estimate how many scalar terms an operation on some tensors adds to the graph."""
    if name in ("mm", "addmm", "bmm"):
        return given[-2].numel() * given[-1].shape[-1]
    if name == "convolution":
        return given[0].numel() * given[1].numel() // given[0].shape[1]
    return max((tensor.numel() for tensor in given), default=0)
