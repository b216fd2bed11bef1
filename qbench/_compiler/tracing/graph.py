"""Scalar expressions, each stored once, so that two values are the same function exactly if their numbers are equal."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

ADD, SUB, MUL, DIV, WHERE, SINGLE, SQRT, EXP, TANH, SIGMOID, SIN, COS, ASIN, ACOS, ATAN, MAX, RELU = range(17)
LESS, EQUAL, FLOOR, DETACH, HALF = FLAT = range(17, 22)  # no gradient passes through these
LOG, ERF, POWER, ATAN2 = range(22, 26)
# DOT takes pairs to multiply. A gate is the identity, or a ROTATE (plus its axis) of a gate by an angle and its HALF,
# which is the cosine and sine of half of it. HALVES is several of those as one instruction.
DOT, HALVES, IDENTITY, CIRCUIT, ROTATE = range(26, 31)
# These need no instruction. PICK is one result of a circuit, and OPAQUE one of an operation that has no rule.
LEAF, CONSTANT, PICK, OPAQUE = range(40, 44)


class Untraceable(Exception):
    """One recording cannot stand for every call. The message completes "it ..."."""


class Node(NamedTuple):
    operation: int
    operands: tuple[int, ...]
    detail: Any = None


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.differentiable: list[bool] = []
        self._numbers: dict[tuple[Any, ...], int] = {}

    def add(self, operation: int, operands: tuple[int, ...] = (), detail: Any = None) -> int:
        key = operation, operands, detail
        if (number := self._numbers.get(key)) is None:
            number = self._numbers[key] = len(self.nodes)
            self.nodes.append(Node(*key))
            self.differentiable.append(operation not in FLAT and any(map(self.differentiable.__getitem__, operands)))
        return number

    def leaves(self, shape: Sequence[int], differentiable: bool) -> "Values":
        first, count = len(self.nodes), int(np.prod(shape))
        self.nodes += [Node(LEAF, ())] * count
        self.differentiable += [differentiable] * count
        return Values(self, np.arange(first, first + count).reshape(shape))

    def opaque(self, shape: Sequence[int], operands: tuple[int, ...], name: str, options: Any) -> "Values":
        """The results of an operation with no rule. They can be compared with others, but not worked out."""
        whole = self.add(OPAQUE, operands, (name, options))
        return self._shaped([self.add(OPAQUE, (whole,), (name, k)) for k in range(int(np.prod(shape)))], shape)

    def constant(self, value: float) -> int:
        return self.add(CONSTANT, (), float(value).hex())  # as text, which tells -0.0 from 0.0 and equates NaNs

    def value(self, number: int) -> float | None:
        node = self.nodes[number]
        return float.fromhex(node.detail) if node.operation == CONSTANT else None

    def values(self, given: Any) -> "Values":
        """`given` as it is, or numbers as constants."""
        if isinstance(given, Values):
            return given
        return self._shaped([self.constant(value) for value in np.ravel(given).tolist()], np.shape(given))

    def each(self, operation: int, *operands: Any) -> "Values":
        arrays = np.broadcast_arrays(*(self.values(operand).numbers for operand in operands))
        rows = zip(*(array.ravel().tolist() for array in arrays), strict=True)
        return self._shaped([self.add(operation, row) for row in rows], arrays[0].shape)

    def dot(self, left: Any, right: Any) -> "Values":
        """Sums of products along the last axis."""
        pairs = np.stack(np.broadcast_arrays(self.values(left).numbers, self.values(right).numbers), axis=-1)
        rows = pairs.reshape(int(np.prod(pairs.shape[:-2])), 2 * pairs.shape[-2]).tolist()
        return self._shaped([self.add(DOT, tuple(row)) for row in rows], pairs.shape[:-2])

    def needed(self, outputs: Iterable[int], for_gradient: bool = False) -> list[int]:
        """The nodes that `outputs` depend on, or that their gradient passes through, operands first."""
        found, waiting = set(), list(outputs)
        while waiting:
            number = waiting.pop()
            if number not in found and (self.differentiable[number] or not for_gradient):
                found.add(number)
                operation, operands, detail = self.nodes[number]
                if operation == OPAQUE:
                    raise Untraceable(f"uses torch's {detail[0]}, which is not compiled")
                waiting += operands
        return sorted(found)

    def _shaped(self, numbers: list[int], shape: Sequence[int]) -> "Values":
        return Values(self, np.array(numbers, dtype=np.int64).reshape(shape))


def _operator(operation: int, reflected: bool = False) -> Any:
    return lambda self, other: self.graph.each(operation, *((other, self) if reflected else (self, other)))


class Values:
    """An array of a graph's nodes, with NumPy's arithmetic. A truth value is 0 or 1."""

    __add__, __radd__ = _operator(ADD), _operator(ADD, True)
    __sub__, __rsub__ = _operator(SUB), _operator(SUB, True)
    __mul__, __rmul__ = _operator(MUL), _operator(MUL, True)
    __truediv__, __rtruediv__ = _operator(DIV), _operator(DIV, True)
    __lt__, __gt__ = _operator(LESS), _operator(LESS, True)
    equals = _operator(EQUAL)

    def __init__(self, graph: Graph, numbers: Any) -> None:
        self.graph, self.numbers = graph, np.asarray(numbers)

    def __neg__(self) -> "Values":
        return self * -1

    def __getitem__(self, index: Any) -> "Values":
        return Values(self.graph, self.numbers[index])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape

    def flat(self) -> list[int]:
        return self.numbers.ravel().tolist()

    def apply(self, operation: int, *others: Any) -> "Values":
        return self.graph.each(operation, self, *others)

    def choose(self, if_true: Any, otherwise: Any) -> "Values":
        return self.apply(WHERE, if_true, otherwise)

    def moved(self, move: Any, *arguments: Any) -> "Values":
        """Rearranged by a NumPy function."""
        return Values(self.graph, move(self.numbers, *arguments))
