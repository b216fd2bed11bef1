"""Guards: checks that the Python state which traced code can reach is still as it was.

That state is the code's globals, its closure, and the attributes that it mentions by name.
"""

import inspect
import operator
import pickle
import random
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler import torch_internals
from qbench._compiler.tracing.call_stack import is_library

MOST_ITEMS = 256  # the items of a longer list or dict are watched, but not looked into
# Code that uses one of these may read any attribute of a module, or any at all, without naming it.
LISTS_PARTS = {"parameters", "buffers", "modules", "children", *torch_internals.MODULE_REGISTRIES}
LISTS_PARTS |= {"named_parameters", "named_buffers", "named_modules", "named_children"}
LISTS_PARTS |= {"get_parameter", "get_buffer", "get_submodule", "state_dict"}
LOOKS_UP = {"getattr", "vars", "__dict__"}
# Methods that are called without being named.
IMPLICIT = {"forward", "__call__", "__getitem__", "__iter__", "__getattr__", "decomposition", "compute_decomposition"}


class Unguarded:
    """Marks an object that qbench itself puts on a user's module, and which `getattr` is taken not to read."""


class Guards:
    """Watches all that some functions or modules can reach. A trace of them holds while none of it changes.

    `found` maps the id of each object that was reached to its name and the object.
    """

    def __init__(self, *owners: Any) -> None:
        self._generators: set[str] = set()
        self._names: set[str] = set()  # all that the code found so far mentions
        known = -1
        while known < len(self._names):  # an object is looked at again once more code that may read it is found
            known = len(self._names)
            self.found: dict[int, tuple[str, Any]] = {}
            self._checks: list[tuple[str, Callable[[], bool]]] = []
            for owner in owners:
                self._visit("", owner)

    def changed(self) -> str | None:
        """Return the name of something that is no longer as it was, or None."""
        for name, holds in self._checks:
            if not holds():
                return name
        return None

    def add(self, name: str, value: Any) -> None:
        """Watch something that the code was seen to read."""
        self._visit(name, value)

    def drew_random_numbers(self) -> bool:
        """Tell whether a random generator that the code can reach has moved on."""
        return any(name in self._generators and not holds() for name, holds in self._checks)

    def _watch(self, name: str, get: Callable[[], Any]) -> None:
        """Check that `get()` goes on returning the same object, or an equal number or text, and look into it."""
        value = get()

        def is_equal() -> bool:
            now = get()
            return now is value or (type(now) is type(value) and now == value)

        if isinstance(value, int | float | str):
            self._checks.append((name, is_equal))
        else:
            self._checks.append((name, lambda: get() is value))
            self._visit(name, value)

    def _watch_copy(self, name: str, copy: Callable[[], Any]) -> None:
        """Check that `copy()` goes on returning an equal value."""
        value = copy()
        self._checks.append((name, lambda: copy() == value))

    def _visit(self, name: str, value: Any) -> None:
        """Add the checks for a value's contents, and for all that it leads to."""
        if value is None or id(value) in self.found:
            return
        self.found[id(value)] = name, value
        if isinstance(value, FunctionType):
            self._visit_function(value)
        elif isinstance(value, MethodType):
            self._visit(name, value.__func__)
            self._visit("self", value.__self__)
        elif isinstance(value, staticmethod | classmethod | property):
            self._visit(name, value.fget if isinstance(value, property) else value.__func__)
        elif isinstance(value, partial):
            self._visit(name, (value.func, value.args, value.keywords))
        elif isinstance(value, Tensor):
            self._watch_copy(name, partial(_fixed_contents, value))
        elif isinstance(value, np.ndarray):
            self._watch_copy(name, value.tobytes)
        elif isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            self._generators.add(name)
            if isinstance(value, random.SystemRandom):  # it has no state to compare
                self._checks.append((name, _never_holds))
            else:
                self._watch_copy(name, partial(pickle.dumps, value))
        elif isinstance(value, Iterator):
            self._checks.append((name, _never_holds))
        elif isinstance(value, list | tuple | deque | dict | set):
            self._visit_items(name, value)
        else:
            self._visit_object(name, value)

    def _visit_function(self, function: FunctionType) -> None:
        if is_library(function.__code__.co_filename):
            self._visit("", getattr(function, "__wrapped__", None))
            return
        names = set(_names(function.__code__))
        self._names |= names
        for name in sorted(names & function.__globals__.keys()):
            self._watch(name, partial(function.__globals__.get, name))
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            if _is_set(cell):
                self._watch(name, partial(getattr, cell, "cell_contents"))
        for name in sorted(self._names & vars(function).keys()):
            self._watch(f"{function.__name__}.{name}", partial(vars(function).get, name))
        self._visit("a default argument", (function.__defaults__, function.__kwdefaults__))

    def _visit_items(self, name: str, items: Any) -> None:
        if not isinstance(items, tuple):
            self._watch_copy(name, items.__len__)
        if len(items) > MOST_ITEMS or isinstance(items, set):
            now = items.values if isinstance(items, dict) else items.__iter__
            before = list(now())
            self._checks.append((name, lambda: all(map(operator.is_, now(), before))))
        elif isinstance(items, dict):
            for key in list(items):
                self._watch(f"{name}[{key!r}]", partial(dict.get, items, key))
        else:
            for index in range(len(items)):
                self._watch(f"{name}[{index}]", partial(_item_or_none, items, index))

    def _visit_object(self, name: str, value: Any) -> None:
        """Watch the attributes of a user's object, class or Python module, of a namespace, or of a torch module."""
        classes = inspect.getmro(value if isinstance(value, type) else type(value))
        users_classes = [kind for kind in classes if _is_users(kind)]
        is_namespace = isinstance(value, SimpleNamespace) or type(value).__name__ == "Namespace"
        is_users_module = isinstance(value, ModuleType) and _is_users(value)
        if not (users_classes or is_namespace or is_users_module or isinstance(value, nn.Module)):
            return
        attributes = getattr(value, "__dict__", {})
        homes = [attributes, *map(vars, users_classes)]
        keys = self._readable_keys(name, attributes)
        if not users_classes and isinstance(value, nn.Module) and not hasattr(value, "qnode"):
            # A library's layer reads its own settings, such as dropout's rate.
            keys |= {key for key, setting in attributes.items() if isinstance(setting, int | float | str)}
        for key in sorted(keys):
            for home in homes:
                if key not in home:
                    continue
                if isinstance(home[key], MemberDescriptorType):  # one of `__slots__`
                    self._watch(_dotted(name, key), partial(getattr, value, key, None))
                else:
                    self._watch(_dotted(name, key), partial(home.get, key))
        self._watch_copy(f"the attributes of {name or 'its owner'}", attributes.__len__)
        if isinstance(value, nn.Module):
            self._visit_module_parts(name, value, is_users=bool(users_classes))

    def _readable_keys(self, name: str, attributes: Mapping[str, Any]) -> set[str]:
        """Return the names of the attributes that the code may read on the object called `name`."""
        # A method's own object is read, but any other may be called.
        implicit = IMPLICIT - {"forward", "__call__"} if name == "self" else IMPLICIT
        keys = self._names | implicit
        if self._names & LOOKS_UP:
            guarded = {key for key, value in attributes.items() if not isinstance(value, Unguarded)}
            keys |= guarded - torch_internals.module_bookkeeping()
        return keys

    def _visit_module_parts(self, name: str, module: nn.Module, is_users: bool) -> None:
        """Watch the parameters, buffers, submodules and hooks that torch keeps apart from a module's attributes."""
        reads_any = not is_users or bool(self._names & (LISTS_PARTS | LOOKS_UP))
        for registry in torch_internals.MODULE_REGISTRIES:
            parts = vars(module)[registry]
            self._watch_copy(_dotted(name, registry), parts.__len__)
            may_be_called = registry == torch_internals.SUBMODULES and name != "self"
            for key in parts:
                if key in self._names or reads_any or may_be_called:
                    self._watch(_dotted(name, key), partial(parts.get, key))
        self._visit(name, torch_internals.forward_hooks(module))


def _names(code: CodeType) -> Iterator[str]:
    """Yield the global names, attributes and identifier-like strings that some code mentions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
        elif isinstance(constant, str) and constant.isidentifier():  # for getattr
            yield constant


def _is_users(owner: Any) -> bool:
    """Tell whether a class or a Python module is defined in a user's code."""
    module = owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)
    if filename := getattr(module, "__file__", None):
        return not is_library(filename)
    return module is None or module.__name__ == "__main__"


def _is_set(cell: Any) -> bool:
    """Tell whether the variable in a closure's cell has been assigned."""
    try:
        return cell.cell_contents is cell.cell_contents
    except ValueError:
        return False


def _item_or_none(items: Any, index: int) -> Any:
    return items[index] if index < len(items) else None


def _fixed_contents(tensor: Tensor) -> bytes | int | None:
    """Return something that changes with a tensor's numbers, or None for a weight, which a trace reads on each call."""
    if tensor.requires_grad:
        return None
    if tensor.layout == torch.strided:
        return tensor.numpy(force=True).tobytes()
    return torch_internals.write_count(tensor)


def _dotted(owner: str, key: str) -> str:
    return f"{owner}.{key}" if owner else key


def _never_holds() -> bool:
    return False
