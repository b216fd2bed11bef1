"""Guards: checks that the Python state which traced code can reach is still as it was.

That state is the code's globals, its closure, and the attributes that it mentions by name. It is walked once. Each step
of the walk is kept, as a way to get a value from an earlier one and a test of that value, so a check only repeats the
steps.
"""

import dis
import inspect
import operator
import pickle
import random
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from operator import attrgetter, itemgetter
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler import torch_internals
from qbench._compiler.tracing.call_stack import is_installed, is_library, is_users, source_file
from qbench.paths import PACKAGE

MOST_ITEMS = 256  # the items of a longer list or dict are watched, but not looked into
# An installed package may be the user's own, so it is looked into too. A large one would lead to all that is imported.
MOST_INSTALLED_OBJECTS = 200
# Code that uses one of these may read any attribute of a module, or any at all, without naming it.
LISTS_PARTS = {"parameters", "buffers", "modules", "children", *torch_internals.MODULE_REGISTRIES}
LISTS_PARTS |= {"named_parameters", "named_buffers", "named_modules", "named_children"}
LISTS_PARTS |= {"get_parameter", "get_buffer", "get_submodule", "state_dict"}
LOOKS_UP = {"getattr", "vars", "__dict__", "attrgetter", "asdict", "astuple"}
# Methods that are called without being named.
IMPLICIT = {"forward", "__call__", "__getitem__", "__iter__", "__getattr__", "decomposition", "compute_decomposition"}
IMPLICIT |= {"__len__", "__bool__", "__contains__", "__float__", "__index__", "__neg__", "__matmul__", "__truediv__"}
IMPLICIT |= {"__add__", "__radd__", "__sub__", "__rsub__", "__mul__", "__rmul__"}
PARAMETRIZATIONS = "parametrizations"  # the submodule that computes a parameter of `torch.nn.utils.parametrize`

Getter = Callable[[Any], Any]
Test = Callable[[Any], bool]


class Unguarded:
    """Marks an object that qbench itself puts on a user's module, and which `getattr` is taken not to read."""


class Guards:
    """Watches all that some functions or modules can reach. A trace of them holds while none of it changes.

    `found` maps the id of each object that was reached to its name and the object. `unwatched` describes something that
    was reached and that could change unseen, if there is any.
    """

    def __init__(self, *owners: Any) -> None:
        self._owners = owners
        self._names: set[str] = set()  # all the attributes that the code found so far mentions
        known = -1
        while known < len(self._names):  # an object is looked at again once more code that may read it is found
            known = len(self._names)
            self._walk()

    def changed(self) -> str | None:
        """Return the name of something that is no longer as it was, or None."""
        values = self._repeat(self._owners)
        return None if len(values) > len(self._steps) else self._step_names[len(values) - 1]

    def add(self, name: str, value: Any) -> None:
        """Watch something that the code was seen to read."""
        self._watch(name, 0, _always(value))

    def drew_random_numbers(self) -> bool:
        """Tell whether a random generator that the code can reach has moved on."""
        return not all(holds(generator) for generator, holds in self._generators)

    def _walk(self) -> None:
        """Forget any earlier walk, and make the steps for all that the owners lead to."""
        self.found: dict[int, tuple[str, Any]] = {}
        self.unwatched: str | None = None
        self._n_installed = 0
        self._generators: list[tuple[Any, Test]] = []
        # Step k gets value k + 1 from the value whose number it holds. Value 0 is the owners.
        self._steps: list[tuple[int, Getter, Test]] = []
        self._step_names: list[str] = []
        self._values: list[Any] = [self._owners]
        self._watch_owners()

    def _watch_owners(self) -> None:
        for index in range(len(self._owners)):
            self._watch("", 0, itemgetter(index))

    def _repeat(self, owners: tuple[Any, ...]) -> list[Any]:
        """Take the steps from some owners, and return the values up to the first that is missing or fails its test."""
        values: list[Any] = [owners]
        try:
            for source, get, holds in self._steps:
                value = get(values[source])
                if not holds(value):
                    break
                values.append(value)
        except (LookupError, AttributeError, ValueError):  # the last is for a closure's variable that was deleted
            pass
        return values

    def _step(self, name: str, source: int, get: Getter, holds: Test | None = None) -> int:
        """Add a step from value number `source`, and return the number of the value that it gets."""
        self._steps.append((source, get, holds or _holds_always))
        self._step_names.append(name)
        self._values.append(get(self._values[source]))
        return len(self._steps)

    def _watch(self, name: str, source: int, get: Getter) -> None:
        """Check that `get` goes on returning the same object, or an equal number or text, and look into it."""
        value = get(self._values[source])
        if isinstance(value, int | float | str):
            self._step(name, source, get, partial(is_equal, value))
        else:
            self._visit(name, self._step(name, source, get, partial(operator.is_, value)))

    def _watch_copy(self, name: str, source: int, copy: Getter) -> None:
        """Check that `copy` goes on returning an equal value."""
        self._step(name, source, copy, partial(operator.eq, copy(self._values[source])))

    def _visit(self, name: str, place: int) -> None:
        """Add the checks for the contents of value number `place`, unless it has been reached before."""
        value = self._values[place]
        if value is not None and id(value) not in self.found:
            self.found[id(value)] = name, value
            self._visit_contents(name, place, value)

    def _visit_contents(self, name: str, place: int, value: Any) -> None:
        is_installed_code = _is_of_installed_package(value)
        self._n_installed += is_installed_code
        if is_installed_code and self._n_installed > MOST_INSTALLED_OBJECTS:
            self.unwatched = f"`{name}`, which is part of a large package"
        elif isinstance(value, FunctionType):
            self._visit_function(place, value)
        elif isinstance(value, MethodType):
            self._watch(name, place, attrgetter("__func__"))
            self._watch("self", place, attrgetter("__self__"))
        elif isinstance(value, staticmethod | classmethod | property):
            self._watch(name, place, attrgetter("fget" if isinstance(value, property) else "__func__"))
        elif isinstance(value, cached_property):
            self._watch(name, place, attrgetter("func"))
        elif isinstance(value, partial):
            for part in ("func", "args", "keywords"):
                self._watch(name, place, attrgetter(part))
        elif isinstance(value, Tensor | np.ndarray):
            self._watch_copy(name, place, fixed_contents)
        elif isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            # The system's generator has no state to compare.
            state = None if isinstance(value, random.SystemRandom) else pickle.dumps(value)
            self._generators.append((value, partial(_has_state, state)))
            self._step(name, place, _itself, partial(_has_state, state))
        elif isinstance(value, Iterator):
            self._step(name, place, _itself, _holds_never)
        elif isinstance(value, list | tuple | deque | dict | set):
            self._visit_items(name, place, value)
        elif has_readable_attributes(value):
            self._visit_object(name, place, value)
        elif "__wrapped__" in (_attributes(value) or ()):  # a library's decorator may be an object
            self._watch(name, place, attrgetter("__wrapped__"))

    def _visit_function(self, place: int, function: FunctionType) -> None:
        code = function.__code__
        if is_library(code.co_filename):
            if hasattr(function, "__wrapped__"):
                self._watch("", place, attrgetter("__wrapped__"))
            return
        global_names, names = _mentioned(code)
        self._names |= names
        for name in sorted(global_names & function.__globals__.keys()):
            self._watch(name, place, partial(_global, name))
        for name in sorted(global_names - function.__globals__.keys()):
            if name in sys.modules and not is_installed(code.co_filename):  # the function imports it
                self.add(name, sys.modules[name])
        for index, name in enumerate(code.co_freevars):
            if _is_set(function, index):
                self._watch(name, place, partial(_closure_variable, index))
        for name in sorted(self._names & vars(function).keys()):
            self._watch(f"{function.__name__}.{name}", place, attrgetter(name))
        for defaults in ("__defaults__", "__kwdefaults__"):
            if getattr(function, defaults):
                self._watch("a default argument", place, attrgetter(defaults))

    def _visit_items(self, name: str, place: int, items: Any) -> None:
        self._watch_copy(name, place, list if isinstance(items, dict) else len)
        if len(items) > MOST_ITEMS or isinstance(items, set):
            before = list(_entries(items))
            self._step(name, place, _entries, lambda now: all(map(operator.is_, now, before)))
        else:
            for key in items if isinstance(items, dict) else range(len(items)):
                self._watch(f"{name}[{key!r}]", place, itemgetter(key))

    def _visit_object(self, name: str, place: int, value: Any) -> None:
        """Watch the attributes of a user's object, class or Python module, of a namespace, or of a torch module."""
        users_classes = _users_classes(value)
        attributes = _attributes(value)
        keys = self._readable_keys(name, value, attributes or {})
        if attributes is not None:
            own = self._step(name, place, _attributes)
            self._watch_copy(f"the attributes of {name or 'its owner'}", own, partial(_keys_among, keys))
            for key in sorted(keys & attributes.keys()):
                self._watch(_dotted(name, key), own, itemgetter(key))
        for kind in users_classes:
            for key in sorted(keys & vars(kind).keys()):
                if not isinstance(vars(kind)[key], MemberDescriptorType):
                    self._watch(_dotted(name, key), place, partial(_class_attribute, kind, key))
                elif not isinstance(value, type):  # one of `__slots__`
                    self._watch(_dotted(name, key), place, partial(_slot, key))
        if isinstance(value, nn.Module) and not isinstance(value, torch.jit.ScriptModule):  # whose parts are in C++
            self._visit_module_parts(name, own, value)

    def _readable_keys(self, name: str, value: Any, attributes: Mapping[str, Any]) -> set[str]:
        """Return the names of the attributes that the code may read on the object called `name`."""
        # A method's own object is read, but any other may be called.
        implicit = IMPLICIT - {"forward", "__call__"} if name == "self" else IMPLICIT
        keys = self._names | implicit
        if self._names & LOOKS_UP:
            guarded = {key for key, part in attributes.items() if not _is_qbenchs(value, key, part)}
            keys |= guarded - torch_internals.module_bookkeeping()
        if _is_library_layer(value):  # it reads its own settings, such as dropout's rate or a convolution's stride
            keys |= {key for key, setting in attributes.items() if isinstance(setting, int | float | str | tuple)}
        return keys

    def _visit_module_parts(self, name: str, attributes: int, module: nn.Module) -> None:
        """Watch the parameters, buffers, submodules and hooks that torch keeps apart from a module's attributes."""
        reads_any = not _users_classes(module) or _is_library_layer(module) or self._names & (LISTS_PARTS | LOOKS_UP)
        for registry in torch_internals.MODULE_REGISTRIES:
            parts = self._step(name, attributes, itemgetter(registry))
            self._watch_copy(_dotted(name, registry), parts, list)
            may_be_called = registry == torch_internals.SUBMODULES and name != "self"
            for key in self._values[parts]:
                if key in self._names or key == PARAMETRIZATIONS or reads_any or may_be_called:
                    self._watch(_dotted(name, key), parts, itemgetter(key))
        if name != "self":
            for hooks in torch_internals.FORWARD_HOOKS:
                self._watch(name, attributes, itemgetter(hooks))


def has_readable_attributes(value: Any) -> bool:
    """Tell whether a value is a user's object, class or Python module, a namespace, or a torch module."""
    if isinstance(value, ModuleType):
        return is_users(value)
    is_namespace = isinstance(value, SimpleNamespace) or type(value).__name__ == "Namespace"
    return is_namespace or isinstance(value, nn.Module) or bool(_users_classes(value))


def is_equal(before: Any, now: Any) -> bool:
    """Tell whether a value is the same as an earlier one, or equal to it and of its type."""
    return now is before or (type(now) is type(before) and now == before)


def fixed_contents(array: Tensor | np.ndarray) -> Any:
    """Return something that changes with an array's numbers, or None for a weight, which a trace reads on each call."""
    if isinstance(array, np.ndarray):
        return array.shape, array.dtype, array.tobytes()
    if array.requires_grad:
        return None
    if array.layout == torch.strided and array.dtype != torch.bfloat16:  # which NumPy lacks
        return array.numpy(force=True).tobytes()
    return torch_internals.write_count(array)


@lru_cache(maxsize=4096)
def _mentioned(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """Return the globals that some code uses or imports, and every name or identifier-like string in it."""
    used = {step.argval for step in dis.get_instructions(code) if step.opname.endswith(("_GLOBAL", "_NAME"))}
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_used, inner_names = _mentioned(constant)
            used |= inner_used
            names |= inner_names
        elif isinstance(constant, str) and constant.isidentifier():  # for getattr
            names.add(constant)
    return frozenset(names if "globals" in used else used), frozenset(names)


def _attributes(value: Any) -> Mapping[str, Any] | None:
    """Return an object's own attributes, or None if it has no dict of them. Its `__getattr__` is not asked."""
    if isinstance(value, type):
        return vars(value)
    try:
        return object.__getattribute__(value, "__dict__")
    except AttributeError:
        return None


def _is_of_installed_package(value: Any) -> bool:
    """Tell whether a function, a class, a module or an object is of an installed package that counts as a user's."""
    if isinstance(value, FunctionType):
        filename = value.__code__.co_filename
    else:
        filename = source_file(value if isinstance(value, type | ModuleType) else type(value))
    return is_installed(filename) and not is_library(filename) and not filename.startswith(str(PACKAGE))


def _users_classes(value: Any) -> list[type]:
    """List the classes of a user's that an object belongs to, or that a class is or derives from."""
    return list(filter(is_users, inspect.getmro(value if isinstance(value, type) else type(value))))


def _is_library_layer(value: Any) -> bool:
    """Tell whether a value is a torch module with a library's `forward`. A TorchLayer has guards of its own."""
    if not isinstance(value, nn.Module) or hasattr(value, "qnode"):
        return False
    return any("forward" in vars(kind) and kind is not nn.Module and not is_users(kind) for kind in type(value).__mro__)


def _is_qbenchs(owner: Any, key: str, attribute: Any) -> bool:
    """Tell whether qbench put an attribute on a user's module: a marked object, or a wrapper of one of its methods."""
    return isinstance(attribute, Unguarded) or (isinstance(attribute, MethodType) and hasattr(type(owner), key))


def _is_set(function: FunctionType, index: int) -> bool:
    """Tell whether a variable in a function's closure has been assigned."""
    try:
        _closure_variable(index, function)
    except ValueError:
        return False
    return True


def _closure_variable(index: int, function: Any) -> Any:
    return function.__closure__[index].cell_contents


def _global(name: str, function: Any) -> Any:
    return function.__globals__[name]


def _class_attribute(kind: type, key: str, _instance: Any) -> Any:
    return vars(kind)[key]


def _slot(key: str, instance: Any) -> Any:
    return getattr(instance, key, None)


def _keys_among(keys: set[str], attributes: Mapping[str, Any]) -> set[str]:
    return keys.intersection(attributes)


def _entries(items: Any) -> Any:
    return items.values() if isinstance(items, dict) else items


def _has_state(state: bytes | None, generator: Any) -> bool:
    return state is not None and pickle.dumps(generator) == state


def _dotted(owner: str, key: str) -> str:
    return f"{owner}.{key}" if owner else key


def _always(value: Any) -> Getter:
    return lambda _: value


def _itself(value: Any) -> Any:
    return value


def _holds_always(_value: Any) -> bool:
    return True


def _holds_never(_value: Any) -> bool:
    return False
