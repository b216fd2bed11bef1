"""Torch's number types on a tape, whose own numbers are all float32 or all float64.

A truth value is 0 or 1. A whole number is held as a float, so arithmetic on it is compiled only where it can be shown
to stay exact. Types narrower than 32 bits, and complex ones, are not compiled.
"""

import math
from functools import reduce
from typing import Any

import torch
from torch import Tensor

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.graph import Graph, Values
from qbench._compiler.tracing.graph_breaks import tensors_in
from qbench._compiler.tracing.torch_rules import truncate

FLOATS = (torch.float32, torch.float64)
INTEGERS = (torch.int32, torch.int64)
# Every whole number up to these is exact.
WHOLE_IN_FLOAT32 = 2**24
WHOLE_IN_FLOAT64 = 2**53


def working_type(arguments: Any) -> torch.dtype:
    """Return the type to which torch converts the operands of an operation, by its rules of type promotion."""
    tensors = list(tensors_in(arguments))
    floats = [tensor for tensor in tensors if tensor.is_floating_point()]
    if not floats and any(isinstance(argument, float) for argument in arguments):
        return torch.get_default_dtype()
    candidates = floats or [tensor for tensor in tensors if tensor.dtype != torch.bool] or tensors
    deciding = [tensor for tensor in candidates if tensor.ndim] or candidates
    return reduce(torch.promote_types, (tensor.dtype for tensor in deciding))


class NumberTypes:
    """Rounds the nodes of a graph as torch rounds a tensor's values. What would not be equal becomes opaque."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._bounds: list[float] = []  # on the size of each node's value, as far as they have been worked out
        self._integer_bits: dict[int, int] = {}  # of the nodes that are known to be exact values of an integer type

    def declare(self, values: Values, dtype: torch.dtype) -> None:
        """Note that some nodes, such as leaves, hold exact values of a type."""
        if dtype in INTEGERS:
            for number in values.flat():
                self._integer_bits[number] = min(self._integer_bits.get(number, 64), torch.iinfo(dtype).bits)

    def scalar(self, number: Any, dtype: torch.dtype) -> Any:
        """Convert a Python argument of an operation that works in `dtype`. One that is no number stays as it is."""
        is_large = isinstance(number, int) and abs(number) > WHOLE_IN_FLOAT32
        if dtype == torch.float32 and (is_large or isinstance(number, float)):
            return torch.tensor(float(number), dtype=torch.float64).float().item()
        if is_large and not dtype.is_floating_point:
            return self.stored(self.graph.values(number), dtype, "conversion")
        return number

    def converted(self, values: Values, source: Tensor, dtype: torch.dtype) -> Values:
        """Convert the values of the tensor `source` to `dtype`."""
        if source.dtype in (dtype, torch.bool) and dtype in (*FLOATS, torch.bool):
            return values
        if not (source.is_floating_point() and dtype in INTEGERS):
            return self.stored(values, dtype, "conversion")
        # What a float outside the type's range becomes depends on the CPU, so torch is asked.
        high, low, undefined = torch.tensor([math.inf, -math.inf, math.nan], dtype=source.dtype).to(dtype).tolist()
        limit = -torch.iinfo(dtype).min
        in_range = (values < limit).choose((values < -limit).choose(low, truncate(values)), high)
        return self._as_integers(values.equals(values).choose(in_range, undefined), dtype)

    def stored(self, values: Values, dtype: torch.dtype, name: str) -> Values:
        """Round the results of the operation `name` to the type of the tensor that holds them."""
        if dtype in FLOATS:
            return self.graph.in_precision(values, 8 * dtype.itemsize)
        if dtype == torch.bool:
            return values.equals(0).equals(0)
        if dtype not in INTEGERS:
            return self._opaque(values, f"{name} with a result in {str(dtype).removeprefix('torch.')}")
        bits = torch.iinfo(dtype).bits
        unchecked = [number for number in values.flat() if self._integer_bits.get(number, math.inf) > bits]
        if not unchecked:
            return values
        largest = max(map(self._bound, unchecked))
        if largest >= min(WHOLE_IN_FLOAT64, torch.iinfo(dtype).max):
            return self._opaque(values, f"{name} with integers that may overflow")
        if largest >= WHOLE_IN_FLOAT32:
            values = self.graph.in_precision(values, 64)
        return self._as_integers(truncate(values), dtype)

    def _as_integers(self, whole: Values, dtype: torch.dtype) -> Values:
        integers = whole + 0  # an integer has no negative zero
        self.declare(integers, dtype)
        return integers

    def _opaque(self, values: Values, name: str) -> Values:
        return self.graph.opaque(values.shape, tuple(values.flat()), name, None)

    def _bound(self, number: int) -> float:
        """Return a number that the size of a node's value never exceeds, which may be infinity."""
        while len(self._bounds) <= number:
            bound = self._next_bound(len(self._bounds))
            self._bounds.append(math.inf if math.isnan(bound) else bound)
        return self._bounds[number]

    def _next_bound(self, number: int) -> float:
        """Work out a node's bound from those of its operands."""
        operation, operands, _ = self.graph.nodes[number]
        sizes = [self._bounds[operand] for operand in operands]
        match operation:
            case Op.CONSTANT:
                return abs(self.graph.value(number) or 0)
            case Op.LESS | Op.EQUAL:
                return 1
            case Op.ADD | Op.SUB:
                return sizes[0] + sizes[1]
            case Op.MUL:
                return sizes[0] * sizes[1]
            case Op.DOT:
                return sum(left * right for left, right in zip(sizes[::2], sizes[1::2], strict=True))
            case Op.DIV if divisor := self.graph.value(operands[1]):
                return sizes[0] / abs(divisor)
            case Op.FMOD:
                return sizes[1]
            case Op.WHERE | Op.MAX:
                return max(sizes[-2:])
            case Op.FLOOR | Op.ROUND:
                return sizes[0] if math.isinf(sizes[0]) else float(math.ceil(sizes[0]))
            case Op.RELU | Op.DETACH | Op.WITH_SLOPE | Op.SINGLE | Op.NEEDS_FLOAT64:
                return sizes[0]
        return math.inf
