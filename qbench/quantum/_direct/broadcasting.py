"""Turning the trace of a call that broadcasts into the graph of one sample, which the kernels run for each.

Nothing is assumed about which argument has the samples, or along which axis. The expressions that the samples have for
an angle are compared. Where all have the same node, it is shared. Where each has its own number, that is an input.
"""

from collections.abc import Sequence

import numpy as np

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.graph import Graph, Untraceable


class OneSample:
    """Adds to a graph the nodes of one sample. `inputs` maps each new leaf to the node that it is in every sample."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.inputs: dict[int, tuple[int, ...]] = {}
        self._merged: dict[tuple[int, ...], int] = {}

    def merge(self, per_sample: Sequence[int] | np.ndarray) -> int:
        """Return one node for the nodes that the samples have, or raise `Untraceable` if they are not alike."""
        numbers = tuple(np.ravel(per_sample).tolist())
        if len(set(numbers)) == 1:
            return numbers[0]
        if numbers not in self._merged:
            self._merged[numbers] = self._merge_different(numbers)
        return self._merged[numbers]

    def _merge_different(self, numbers: tuple[int, ...]) -> int:
        nodes = [self.graph.nodes[number] for number in numbers]
        if all(node.operation in (Op.LEAF, Op.CONSTANT) for node in nodes):
            (leaf,) = self.graph.leaves([1], True).flat()
            self.inputs[leaf] = numbers
            return leaf
        if len({(node.operation, len(node.operands), node.detail) for node in nodes}) > 1:
            raise Untraceable("computes the angles of a batch's samples in different ways")
        operands = zip(*(node.operands for node in nodes), strict=True)
        return self.graph.add(nodes[0].operation, tuple(map(self.merge, operands)), nodes[0].detail)
