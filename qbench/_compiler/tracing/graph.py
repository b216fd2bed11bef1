"""The graph of scalar operations that a trace builds, and arrays of its nodes.

A node is known by its number. Each expression is stored once, so two values are the same function exactly if their
numbers are equal.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from qbench._compiler.opcodes import NO_GRADIENT, Op

# Of float32 operands, these give a float32 result in any precision.
_NO_ROUNDING = {Op.WHERE, Op.MAX, Op.RELU, Op.LESS, Op.EQUAL, Op.FLOOR, Op.ROUND, Op.FMOD, Op.DETACH, Op.WITH_SLOPE}


class Untraceable(Exception):
    """Says that one trace cannot stand for every call. The message completes "it ..."."""


class NeedsFloat64(Untraceable):
    """Says that a trace for a float32 tape does not hold, and that one for a float64 tape may."""


class Node(NamedTuple):
    """Applies an operation to earlier nodes. `detail` is what else it needs, such as a constant's value."""

    operation: int
    operands: tuple[int, ...]
    detail: Any = None


class Graph:
    """Holds nodes in the order in which they were made, and whether a gradient passes through each.

    A tape has one precision, of `tape_bits`. `working_bits` is the one in which torch computes the operation that is
    being added.
    """

    def __init__(self, tape_bits: int = 64) -> None:
        self.tape_bits = tape_bits
        self.working_bits = tape_bits
        self.nodes: list[Node] = []
        self.differentiable: list[bool] = []
        self._numbers: dict[tuple[Any, ...], int] = {}

    def add(self, operation: int, operands: tuple[int, ...] = (), detail: Any = None) -> int:
        """Return the number of the node for an expression, which is added unless it is there already."""
        key = operation, operands, detail
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self.nodes)
            self.nodes.append(Node(*key))
            self.differentiable.append(operation not in NO_GRADIENT and self.any_differentiable(operands))
        return number

    @contextmanager
    def working_in(self, bits: int) -> Iterator[None]:
        """Make a block's elementwise operations compute in float32 or float64, whatever the tape's precision."""
        before = self.working_bits
        self.working_bits = bits
        try:
            yield
        finally:
            self.working_bits = before

    def in_precision(self, values: "Values", bits: int) -> "Values":
        """Round values to float32 on a float64 tape, or mark those that need float64 on a float32 tape."""
        if bits == self.tape_bits:
            return values
        operation = Op.SINGLE if bits < self.tape_bits else Op.NEEDS_FLOAT64
        numbers = [n if self.nodes[n].operation == operation else self.add(operation, (n,)) for n in values.flat()]
        return self._shaped(numbers, values.shape)

    def any_differentiable(self, numbers: Iterable[int]) -> bool:
        """Tell whether a gradient passes through any of some nodes."""
        return any(map(self.differentiable.__getitem__, numbers))

    def leaves(self, shape: Sequence[int], differentiable: bool) -> "Values":
        """Add an array of new variables."""
        first = len(self.nodes)
        count = int(np.prod(shape))
        self.nodes += [Node(Op.LEAF, ())] * count
        self.differentiable += [differentiable] * count
        return Values(self, np.arange(first, first + count).reshape(shape))

    def opaque(self, shape: Sequence[int], operands: tuple[int, ...], name: str, options: Any) -> "Values":
        """Add the results of an operation with no rule. They can be compared with others, but not worked out."""
        whole = self.add(Op.OPAQUE, operands, (name, options))
        return self._shaped([self.add(Op.OPAQUE, (whole,), (name, k)) for k in range(int(np.prod(shape)))], shape)

    def constant(self, value: float) -> int:
        """Return the node for a number."""
        return self.add(Op.CONSTANT, (), float(value).hex())  # as text, which tells -0.0 from 0.0 and equates NaNs

    def value(self, number: int) -> float | None:
        """Return the value of a node that is a constant, or None for any other."""
        node = self.nodes[number]
        return float.fromhex(node.detail) if node.operation == Op.CONSTANT else None

    def values(self, given: Any) -> "Values":
        """Return `Values` as they are, and any other numbers as an array of constants."""
        if isinstance(given, Values):
            return given
        return self._shaped([self.constant(value) for value in np.ravel(given).tolist()], np.shape(given))

    def each(self, operation: int, *operands: Any) -> "Values":
        """Apply an operation to each element of some arrays, which are broadcast as in NumPy."""
        rounds = self.working_bits < self.tape_bits
        if rounds:
            operands = tuple(np.float32(operand) if isinstance(operand, float) else operand for operand in operands)
        arrays = np.broadcast_arrays(*(self.values(operand).numbers for operand in operands))
        rows = zip(*(array.ravel().tolist() for array in arrays), strict=True)
        results = self._shaped([self.add(operation, row) for row in rows], arrays[0].shape)
        if rounds and operation in _NO_ROUNDING:
            return results
        return self.in_precision(results, self.working_bits)

    def dot(self, left: Any, right: Any) -> "Values":
        """Sum the products of two arrays along their last axis. Only the whole sum is rounded to `working_bits`."""
        pairs = np.stack(np.broadcast_arrays(self.values(left).numbers, self.values(right).numbers), axis=-1)
        rows = pairs.reshape(int(np.prod(pairs.shape[:-2])), 2 * pairs.shape[-2]).tolist()
        sums = self._shaped([self.add(Op.DOT, tuple(row)) for row in rows], pairs.shape[:-2])
        return self.in_precision(sums, self.working_bits)

    def needed(self, outputs: Iterable[int], for_gradient: bool = False) -> list[int]:
        """List the nodes that `outputs` depend on, or that their gradient passes through, operands first.

        Raises `Untraceable` if one of them is opaque, and else `NeedsFloat64` if one is marked so.
        """
        found = set()
        needs_float64 = False
        waiting = list(outputs)
        while waiting:
            number = waiting.pop()
            if number not in found and (self.differentiable[number] or not for_gradient):
                found.add(number)
                operation, operands, detail = self.nodes[number]
                if operation == Op.OPAQUE:
                    raise Untraceable(f"uses torch's {detail[0]}, which is not compiled")
                needs_float64 = needs_float64 or operation == Op.NEEDS_FLOAT64
                waiting += operands
        if needs_float64:
            raise NeedsFloat64("computes in float64 from float32 inputs")
        return sorted(found)

    def _shaped(self, numbers: list[int], shape: Sequence[int]) -> "Values":
        return Values(self, np.array(numbers, dtype=np.int64).reshape(shape))


def _operator(operation: Op, reflected: bool = False) -> Any:
    """Make a binary operator of `Values`."""
    if reflected:
        return lambda self, other: self.graph.each(operation, other, self)
    return lambda self, other: self.graph.each(operation, self, other)


class Values:
    """Holds an array of a graph's nodes, and adds more through NumPy's arithmetic. A truth value is 0 or 1."""

    __add__ = _operator(Op.ADD)
    __radd__ = _operator(Op.ADD, reflected=True)
    __sub__ = _operator(Op.SUB)
    __rsub__ = _operator(Op.SUB, reflected=True)
    __mul__ = _operator(Op.MUL)
    __rmul__ = _operator(Op.MUL, reflected=True)
    __truediv__ = _operator(Op.DIV)
    __rtruediv__ = _operator(Op.DIV, reflected=True)
    __lt__ = _operator(Op.LESS)
    __gt__ = _operator(Op.LESS, reflected=True)
    equals = _operator(Op.EQUAL)

    def __init__(self, graph: Graph, numbers: Any) -> None:
        self.graph = graph
        self.numbers = np.asarray(numbers)

    def __neg__(self) -> "Values":
        return self * -1

    def __abs__(self) -> "Values":
        return self * ((self > 0) - (self < 0)) + 0  # adding 0 drops the sign of a zero

    def __getitem__(self, index: Any) -> "Values":
        return Values(self.graph, self.numbers[index])

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the array."""
        return self.numbers.shape

    def flat(self) -> list[int]:
        """List the nodes' numbers, row by row."""
        return self.numbers.ravel().tolist()

    def apply(self, operation: int, *others: Any) -> "Values":
        """Apply an elementwise operation, with this array as its first operand."""
        return self.graph.each(operation, self, *others)

    def choose(self, if_true: Any, otherwise: Any) -> "Values":
        """Take `if_true` where this array is not zero, and `otherwise` where it is."""
        return self.apply(Op.WHERE, if_true, otherwise)

    def with_slope(self, argument: "Values", slope: Any) -> "Values":
        """Keep these values and any gradient that they have, and add a derivative of `slope` by `argument`."""
        if not self.graph.any_differentiable(argument.flat()):
            return self
        return self.apply(Op.WITH_SLOPE, argument, slope.apply(Op.DETACH) if isinstance(slope, Values) else slope)

    def moved(self, move: Any, *arguments: Any) -> "Values":
        """Rearrange the nodes by a NumPy function, such as `np.reshape`."""
        return Values(self.graph, move(self.numbers, *arguments))


def stacked(arrays: list[Values], axis: int = -1) -> Values:
    """Join arrays, which are broadcast as in NumPy, along a new axis."""
    return Values(arrays[0].graph, np.stack(np.broadcast_arrays(*(array.numbers for array in arrays)), axis))
