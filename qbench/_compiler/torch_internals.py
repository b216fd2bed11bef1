"""Every use of the private parts of torch. tests/compiler/test_torch_internals.py checks each against an upgrade."""

from collections.abc import Callable
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map_only

# The attributes of a module that hold its parameters, its buffers and its submodules, each as a dict by name.
PARAMETERS = "_parameters"
BUFFERS = "_buffers"
SUBMODULES = "_modules"
MODULE_REGISTRIES = (PARAMETERS, BUFFERS, SUBMODULES)
# Those that hold its hooks which run after `forward`, and before it.
FORWARD_HOOKS = ("_forward_hooks", "_forward_pre_hooks")
# The method that a call of a module looks up on the instance, and that runs those hooks and `forward`.
MODULE_CALL = "_call_impl"


class DispatchHook(TorchDispatchMode):
    """Passes each of torch's basic operations to `handle(function, args, kwargs)`, while it is entered."""

    def __init__(self, handle: Callable[..., Any]) -> None:
        super().__init__()
        self.handle = handle

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False  # or torch imports its compiler, which takes seconds

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return self.handle(func, args, kwargs or {})


def operation_name(function: Any) -> str:
    """Return the name of an operation that a `DispatchHook` was given, such as `add` or `add_`."""
    return function.overloadpacket.__name__


def writes_to_argument(function: Any) -> bool:
    """Tell whether an operation that a `DispatchHook` was given changes one of its tensors."""
    return function._schema.is_mutable


def with_sizes_for_tensors(arguments: Any) -> Any:
    """Copy nested lists, tuples and dicts, with each tensor replaced by its size."""
    return tree_map_only(Tensor, Tensor.size, arguments)


def map_tensors(function: Callable[[Tensor], Any], nested: Any) -> Any:
    """Copy nested lists, tuples and dicts, with each tensor replaced by what a function makes of it."""
    return tree_map_only(Tensor, function, nested)


def is_in_func_transform() -> bool:
    """Tell whether this thread is inside a transform of `torch.func`, such as `vmap` or `grad`."""
    return torch._C._are_functorch_transforms_active()


def is_in_forward_mode() -> bool:
    """Tell whether forward-mode differentiation is under way."""
    return torch.autograd.forward_ad._current_level >= 0


def has_saved_tensor_hooks() -> bool:
    """Tell whether hooks receive the tensors that autograd saves, as they do in `torch.utils.checkpoint`."""
    return torch._C._autograd._top_saved_tensors_default_hooks(False) is not None


def is_vectorised(gradient: Tensor) -> bool:
    """Tell whether a gradient stands for many, as with `is_grads_batched` or `jacobian(vectorize=True)`."""
    return torch._C._functorch.is_legacy_batchedtensor(gradient)


def storage_id(tensor: Tensor) -> int:
    """Identify a tensor's memory by a number that its views share. The number may be reused once that is freed."""
    return tensor.untyped_storage()._cdata


def view_base(tensor: Tensor) -> Tensor | None:
    """Return the tensor that this one is a view of, or None if it is no view."""
    return tensor._base


def write_count(tensor: Tensor) -> int:
    """Return a number that grows whenever the tensor is changed in place."""
    return tensor._version


def has_gradient_hook(tensor: Tensor) -> bool:
    """Tell whether `register_hook` has put a hook on the tensor's gradient."""
    return bool(tensor._backward_hooks)


def accumulated_leaf(autograd_node: Any) -> Tensor | None:
    """Return the leaf whose gradient a node of autograd's graph collects, or None for any other node."""
    return getattr(autograd_node, "variable", None)


@cache
def module_bookkeeping() -> frozenset[str]:
    """Return the names of the attributes that torch keeps on every module."""
    return frozenset(vars(nn.Module()))
