"""Telling a user's code from that of libraries, which depends on where qbench's own files lie."""

import json
import logging

import pennylane as qml
import pytest
import torch

from qbench._compiler.tracing import call_stack, graph_breaks
from qbench.quantum import circuit
from tests.helpers import own_circuits


def test_libraries_and_the_compiler_are_told_from_a_users_code():
    for library in (json, torch, qml, call_stack, circuit):
        assert call_stack.is_library(library.__file__), library
    assert not call_stack.is_library(own_circuits.__file__)


def test_the_users_line_is_the_innermost_outside_the_libraries():
    text = json.dumps(object(), default=lambda _: call_stack.users_line())
    assert text.startswith('"test_call_stack.py, line')


@pytest.mark.parametrize("module", ["mine", "torch_models", "numpy_helpers"])
def test_a_lost_gradient_is_named_whatever_the_users_module_is_called(module, caplog):
    caplog.set_level(logging.WARNING)
    namespace = {"__name__": module, "qml": qml}
    exec(compile("def gates(angle):\n    qml.RY(angle.item(), 0)", f"{module}.py", "exec"), namespace)
    with graph_breaks.KeepGradients(set()):
        qml.adjoint(namespace["gates"])(torch.ones((), requires_grad=True))
    assert f"{module}.py, line 2 turns a tensor" in caplog.text
