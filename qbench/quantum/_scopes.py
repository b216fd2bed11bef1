"""Marking the code whose QNode calls qbench runs: the methods of a module, or one QNode.

Users' pickles hold `Scope`, `AcceleratedQNode` and `rebuild_module`, so their names and arguments must not change.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType, MethodType
from typing import Any

import pennylane as qml
from torch import nn

from qbench._compiler.torch_internals import MODULE_CALL
from qbench._compiler.tracing.call_stack import is_installed, is_users, source_file
from qbench._compiler.tracing.guards import Unguarded
from qbench.quantum._direct.calls import DirectCalls
from qbench.quantum._interception import Diverting, is_diverting
from qbench.quantum.backends import Backend

_SCOPE = "_qbench_scope"  # the attribute under which a module or a QNode holds its scope


class Scope(Unguarded):
    """Holds the back end of an accelerated module or QNode, and all that its direct calls have compiled."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.calls = DirectCalls(backend)

    def __reduce__(self) -> tuple[Any, ...]:
        return Scope, (self.backend,)  # a copy compiles for itself

    def run(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Call a function, and run on the back end each QNode that it calls in this thread."""
        with Diverting(self.calls):
            return function(*args, **kwargs)


def scope_of(owner: Any) -> Scope | None:
    """Return the scope of a module or a QNode, or None if it has none."""
    return vars(owner).get(_SCOPE)


def enter_scope(module: nn.Module, scope: Scope) -> None:
    """Make a call of the module, and each method that a user wrote for it or for a submodule, run in a scope.

    The methods are replaced on each object, so any other instance of its class behaves as before.
    """
    for part in module.modules():
        names = _users_methods(type(part))
        if part is module and type(part) is not qml.qnn.TorchLayer:
            names |= {"forward", MODULE_CALL}  # the latter covers hooks, and a `forward` that is set on the instance
        if names:
            vars(part)[_SCOPE] = scope
            _bind_methods(part, [name for name in sorted(names) if name not in vars(part)])


def rebuild_module(names: list[str], constructor: Callable[..., nn.Module], *arguments: Any) -> nn.Module:
    """Make the empty module that a copy or an unpickling then fills, with the methods `names` running in its scope."""
    module = constructor(*arguments)
    _bind_methods(module, names)
    return module


class AcceleratedQNode(qml.QNode):
    """A QNode whose calls run on the fast back end. PennyLane's tools and transforms take it as they take any other."""

    @classmethod
    def of(cls, node: Any, scope: Scope | None) -> "AcceleratedQNode":
        """Copy a QNode, which stays as it is."""
        accelerated = qml.QNode.__copy__(node)
        is_subclassed = not isinstance(node, cls) and type(node) is not qml.QNode
        accelerated.__class__ = type(cls.__name__, (cls, type(node)), {}) if is_subclassed else cls
        vars(accelerated)[_SCOPE] = scope
        return accelerated

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if is_diverting():  # the module around it may have another back end
            return super().__call__(*args, **kwargs)
        return vars(self)[_SCOPE].run(super().__call__, *args, **kwargs)

    def __copy__(self) -> "AcceleratedQNode":
        return self.of(self, scope_of(self))

    def update(self, **kwargs: Any) -> "AcceleratedQNode":
        """Copy this QNode with other settings."""
        return self.of(super().update(**kwargs), scope_of(self))


def _users_methods(kind: type) -> set[str]:
    """Name the ordinary methods that a user's classes give a module: `forward`, and those that torch does not have."""
    package = kind.__module__.partition(".")[0]
    names: set[str] = set()
    for base in filter(is_users, kind.__mro__):
        is_framework = is_installed(source_file(base)) and base.__module__.partition(".")[0] != package
        names |= {"forward"} & vars(base).keys() if is_framework else vars(base).keys()
    names = {name for name in names if not name.startswith("__")}
    names = {name for name in names if name == "forward" or not hasattr(nn.Module, name)}
    return {name for name in names if isinstance(inspect.getattr_static(kind, name), FunctionType)}


def _bind_methods(module: nn.Module, names: list[str]) -> None:
    for name in names:
        if hasattr(type(module), name):  # the class may have been edited since a pickle was written
            vars(module)[name] = MethodType(_in_scope(name, getattr(type(module), name)), module)
    _wrap_own_call(type(module))
    # `copy` and `pickle` both ask the object for this, and would otherwise leave the methods bound to the original.
    vars(module)["__reduce_ex__"] = MethodType(_reduce_module, module)


def _wrap_own_call(kind: type) -> None:
    """Make a `__call__` that a user wrote run in the scope of any instance that has one.

    Python looks this method up on the class, so it cannot be replaced on one object.
    """
    owner: Any = next(base for base in kind.__mro__ if "__call__" in vars(base))
    method = vars(owner)["__call__"]
    if not is_users(owner) or not isinstance(method, FunctionType) or method.__code__.co_name == "call_in_scope":
        return

    @wraps(method)
    def call_in_scope(module: nn.Module, /, *args: Any, **kwargs: Any) -> Any:
        scope = getattr(module, _SCOPE, None)
        return scope.run(method, module, *args, **kwargs) if scope else method(module, *args, **kwargs)

    owner.__call__ = call_in_scope


@cache
def _in_scope(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method so that it runs in its module's scope. It is looked up again, in case its class is edited."""

    @wraps(method)
    def run_in_scope(module: nn.Module, /, *args: Any, **kwargs: Any) -> Any:
        scope = vars(module).get(_SCOPE)
        current = getattr(type(module), name)
        return scope.run(current, module, *args, **kwargs) if scope else current(module, *args, **kwargs)

    return run_in_scope


def _reduce_module(module: nn.Module, protocol: int) -> Any:
    """Describe a module for a copy or a pickle, with the names of its wrapped methods in place of the methods."""
    description: Any = type(module).__reduce_ex__(module, protocol)
    constructor, arguments, *others = description
    wrapped = [name for name, value in vars(module).items() if _is_wrapped(value)]
    if others and isinstance(others[0], dict):
        others[0] = {name: value for name, value in others[0].items() if name not in (*wrapped, "__reduce_ex__")}
    return rebuild_module, (wrapped, constructor, *arguments), *others


def _is_wrapped(value: Any) -> bool:
    code = getattr(value, "__code__", None) if isinstance(value, MethodType) else None
    return code is not None and code.co_name == "run_in_scope"
