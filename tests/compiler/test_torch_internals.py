"""The private parts of torch still do what `qbench/_compiler/torch_internals.py` takes them to do."""

import subprocess
import sys

import pytest
import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

from qbench._compiler import torch_internals as internals
from qbench._compiler.tracing import tracer
from qbench._compiler.tracing.torch_rules import RULES

CHANGED = f"torch {torch.__version__} has changed a private part: update qbench/_compiler/torch_internals.py."


def test_the_dispatch_hook_sees_each_operation_with_its_name_and_whether_it_writes():
    tensor = torch.ones(2)
    seen = []

    def handle(function, args, kwargs):
        seen.append((internals.operation_name(function), internals.writes_to_argument(function), function.is_view))
        return function(*args, **kwargs)

    with internals.DispatchHook(handle):
        tensor.sin().add_(1).view(1, 2)
    assert seen == [("sin", False, False), ("add_", True, False), ("view", False, True)], CHANGED


@pytest.mark.slow
def test_the_dispatch_hook_does_not_import_torchs_compiler():
    code = """
import sys, torch
from qbench._compiler.torch_internals import DispatchHook
with DispatchHook(lambda function, args, kwargs: function(*args, **kwargs)):
    torch.ones(1).sin()
print("torch._dynamo" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False", CHANGED


def test_torch_has_every_operation_that_the_tracer_knows_by_name():
    names = {*RULES, *tracer.MOVES, *tracer.VIEWS, *tracer.SHAPE_ONLY, "_to_copy", "lift_fresh"}
    missing = [name for name in names if not hasattr(torch.ops.aten, name)]
    assert not missing, "torch has renamed these: update tracer.py and torch_rules.py."


def test_tensors_are_replaced_by_their_sizes_at_any_depth():
    found = internals.with_sizes_for_tensors(([torch.ones(2, 3), 1], {"out": torch.ones(4)}))
    assert found == ([(2, 3), 1], {"out": (4,)}), CHANGED


def test_a_view_shares_the_storage_and_the_count_of_writes_of_its_base():
    base = torch.ones(4)
    view = base[1:]
    copy = base.clone()
    assert internals.storage_id(view) == internals.storage_id(base) != internals.storage_id(copy), CHANGED
    assert internals.view_base(view) is base, CHANGED
    assert internals.view_base(base) is None, CHANGED
    before = internals.write_count(base)
    view.add_(1)
    assert internals.write_count(base) > before, CHANGED


def test_transforms_forward_mode_checkpoints_and_vectorised_gradients_are_recognised():
    seen = []

    def note(x):
        seen.append(
            (internals.is_in_func_transform(), internals.is_in_forward_mode(), internals.has_saved_tensor_hooks())
        )
        return x.sin()

    x = torch.ones(2, requires_grad=True)
    note(x)
    torch.func.vmap(note)(x)
    with torch.autograd.forward_ad.dual_level():
        note(x)
    checkpoint(note, x, use_reentrant=False)
    assert seen == [(False, False, False), (True, False, False), (False, True, False), (False, False, True)], CHANGED

    y, vectorised = x.sin(), []
    y.register_hook(lambda gradient: vectorised.append(internals.is_vectorised(gradient)))
    torch.autograd.grad(y, x, torch.ones(2), retain_graph=True)
    torch.autograd.grad(y, x, torch.eye(2), is_grads_batched=True)
    assert vectorised == [False, True], CHANGED


def test_the_tensors_in_nested_values_are_replaced():
    assert internals.map_tensors(len, ([torch.ones(2), 1], {"k": torch.ones(3)})) == ([2, 1], {"k": 3}), CHANGED


def test_a_hook_on_a_gradient_is_seen():
    weight = torch.ones(1, requires_grad=True)
    assert not internals.has_gradient_hook(weight), CHANGED
    weight.register_hook(lambda gradient: gradient)
    assert internals.has_gradient_hook(weight), CHANGED


def test_autograds_graph_leads_to_its_leaves():
    weight = torch.ones(1, requires_grad=True)
    node = weight.sin().grad_fn
    assert internals.accumulated_leaf(node) is None, CHANGED
    assert internals.accumulated_leaf(node.next_functions[0][0]) is weight, CHANGED


def test_a_call_of_a_module_goes_through_a_method_of_the_instance():
    module = nn.Identity()
    vars(module)[internals.MODULE_CALL] = abs
    assert module(-1) == 1, CHANGED


def test_a_module_keeps_its_parts_and_hooks_in_dicts_of_its_own():
    module = nn.Module()
    after, before = (vars(module)[hooks] for hooks in internals.FORWARD_HOOKS)
    module.gain = nn.Parameter(torch.ones(1))
    module.register_buffer("shift", torch.ones(1))
    module.inner = nn.Identity()
    module.register_forward_hook(print)
    module.register_forward_pre_hook(repr)
    found = [list(vars(module).get(registry, ())) for registry in internals.MODULE_REGISTRIES]
    assert found == [["gain"], ["shift"], ["inner"]], CHANGED
    assert (list(after.values()), list(before.values())) == ([print], [repr]), CHANGED
    assert vars(module).keys() == internals.module_bookkeeping(), CHANGED
