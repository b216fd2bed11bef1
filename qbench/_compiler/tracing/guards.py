"""The Python state that some code can reach by name: its globals, its closure and the attributes that it mentions."""

import inspect
import operator
import pickle
import random
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler.tracing.graph_breaks import is_library

MOST_ITEMS = 256  # the items of a longer list or dict are watched, but not looked into
# Code that uses one of these may read any attribute of a module, or any at all, without naming it.
LISTS_PARTS = {f"{prefix}{kind}" for prefix in ("", "_", "named_") for kind in ("parameters", "buffers", "modules")}
LISTS_PARTS |= {"children", "named_children", "get_parameter", "get_buffer", "get_submodule", "state_dict"}
LOOKS_UP = {"getattr", "vars", "__dict__"}
# Methods that are called without being named.
IMPLICIT = {"forward", "__call__", "__getitem__", "__iter__", "__getattr__", "decomposition", "compute_decomposition"}


class Surroundings:
    """A recording holds while this state is as it was. `found` lists what was reached, each with its name."""

    def __init__(self, *owners: Any) -> None:
        self._generators: set[str] = set()
        self._names, known = set[str](), -1
        while known < len(self._names):  # an object is looked at again once more code that may read it is found
            known = len(self._names)
            self.found: dict[int, tuple[str, Any]] = {}
            self._checks: list[tuple[str, Callable[[], bool]]] = []
            for owner in owners:
                self._visit("", owner)

    def changed(self) -> str | None:
        """The name of something that is no longer as it was."""
        for name, holds in self._checks:
            if not holds():
                return name
        return None

    def add(self, name: str, value: Any) -> None:
        """Watch something that the code was seen to read."""
        self._visit(name, value)

    def drew_random_numbers(self) -> bool:
        return any(name in self._generators and not holds() for name, holds in self._checks)

    def _watch(self, name: str, get: Callable[[], Any]) -> None:
        value = get()
        if isinstance(value, int | float | str):
            self._checks.append((name, lambda: (now := get()) is value or (type(now) is type(value) and now == value)))
        else:
            self._checks.append((name, lambda: get() is value))
            self._visit(name, value)

    def _watch_copy(self, name: str, copy: Callable[[], Any]) -> None:
        value = copy()
        self._checks.append((name, lambda: copy() == value))

    def _visit(self, name: str, value: Any) -> None:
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
            self._watch_copy(name, lambda: value.requires_grad or _contents(value))
        elif isinstance(value, np.ndarray):
            self._watch_copy(name, value.tobytes)
        elif isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            self._generators.add(name)
            self._watch_copy(name, object if isinstance(value, random.SystemRandom) else partial(pickle.dumps, value))
        elif isinstance(value, Iterator):
            self._checks.append((name, lambda: False))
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
            self._watch(name, partial(getattr, cell, "cell_contents") if _is_set(cell) else type(None))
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
        else:
            for key in list(items) if isinstance(items, dict) else range(len(items)):
                self._watch(f"{name}[{key!r}]", partial(dict.get if isinstance(items, dict) else _at, items, key))

    def _visit_object(self, name: str, value: Any) -> None:
        kinds = [kind for kind in inspect.getmro(value if isinstance(value, type) else type(value)) if _is_own(kind)]
        plain = isinstance(value, SimpleNamespace) or type(value).__name__ == "Namespace"
        if not (kinds or plain or isinstance(value, nn.Module) or (isinstance(value, ModuleType) and _is_own(value))):
            return
        attributes, prefix = getattr(value, "__dict__", {}), f"{name}." * bool(name)
        homes = [attributes, *map(vars, kinds)]
        # A method's own object is read, but any other may be called.
        keys = self._names | (IMPLICIT - {"forward", "__call__"} if name == "self" else IMPLICIT)
        if self._names & LOOKS_UP:
            keys |= attributes.keys() - _module_internals()
        if not kinds and isinstance(value, nn.Module) and not hasattr(value, "qnode"):  # such as dropout's rate
            keys |= {key for key, setting in attributes.items() if isinstance(setting, int | float | str)}
        for key in sorted(keys):
            for home in [home for home in homes if key in home]:
                is_slot = isinstance(home[key], MemberDescriptorType)
                self._watch(prefix + key, partial(getattr, value, key, None) if is_slot else partial(home.get, key))
        self._watch_copy(f"the attributes of {name or 'its owner'}", attributes.__len__)
        if isinstance(value, nn.Module):
            reads_any = not kinds or self._names & (LISTS_PARTS | LOOKS_UP)
            for group in ("_parameters", "_buffers", "_modules"):
                self._watch_copy(f"{prefix}{group}", attributes[group].__len__)
                for key in attributes[group]:
                    if key in self._names or reads_any or (group == "_modules" and name != "self"):
                        self._watch(prefix + key, partial(attributes[group].get, key))
            self._visit(name, (attributes["_forward_hooks"], attributes["_forward_pre_hooks"]))


@cache
def _module_internals() -> set[str]:
    """What torch and `accelerate` keep on a module."""
    return {*vars(nn.Module()), "_evaluate_qnode"}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
        elif isinstance(constant, str) and constant.isidentifier():  # for getattr
            yield constant


def _is_own(owner: Any) -> bool:
    module = owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)
    if filename := getattr(module, "__file__", None):
        return not is_library(filename)
    return module is None or module.__name__ == "__main__"


def _is_set(cell: Any) -> bool:
    try:
        return cell.cell_contents is cell.cell_contents
    except ValueError:
        return False


def _at(items: Any, index: int) -> Any:
    return items[index] if index < len(items) else None


def _contents(tensor: Tensor) -> Any:
    return tensor.numpy(force=True).tobytes() if tensor.layout == torch.strided else tensor._version
