"""The numbers of the operations."""

import importlib
from enum import IntEnum

import pytest

from qbench._compiler import opcodes
from qbench._compiler.opcodes import Op


def test_no_two_operations_share_a_number():
    assert len(Op) == len(Op.__members__)


@pytest.mark.parametrize("number", [-99, 35], ids=["among the vector operations", "after the rotations"])
def test_an_operation_that_the_kernels_would_misread_is_refused(number, monkeypatch):
    monkeypatch.setattr(opcodes, "Op", IntEnum("Op", {**Op.__members__, "NEW": number}))
    with pytest.raises(AssertionError, match="come"):
        opcodes._check_order()


def test_the_released_constants_keep_their_values():
    graph = importlib.import_module("qbench.quantum.tracing.graph")
    assert (graph.ADD, graph.RELU, graph.LOG, graph.DOT, graph.ROTATE, graph.OPAQUE) == (0, 16, 22, 26, 30, 43)
    assert list(graph.FLAT) == sorted(opcodes.NO_GRADIENT - opcodes.VALUE_ONLY) == [17, 18, 19, 20, 21]
