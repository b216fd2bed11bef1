"""Guards for a function that is traced once and then called with other arguments, or made anew for each call."""

import enum
import logging
import operator
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from operator import itemgetter
from pathlib import PurePath
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler.tracing.call_stack import is_library
from qbench._compiler.tracing.guards import (
    MOST_ITEMS,
    Getter,
    Guards,
    Test,
    fixed_contents,
    has_readable_attributes,
    is_equal,
)

# Values that cannot be changed in place, and are compared for equality.
IMMUTABLE = (type(None), int, float, complex, str, bytes, range, slice, frozenset, type(...), np.generic, np.dtype)
IMMUTABLE += (torch.dtype, torch.device, enum.Enum, PurePath)  # type: ignore[assignment]
CONTAINERS = (list, tuple, dict)
# The guards look into these, so any other of the same type with the same contents will do.
_METHODS = (MethodType, partial, staticmethod, classmethod, property, cached_property)
_LOOKED_INTO = (*CONTAINERS, *_METHODS, deque, set, np.ndarray, np.random.Generator, np.random.RandomState)


class CallGuards(Guards):
    """Tells whether a call would make the same trace as the call of `function` with `args` and `kwargs`.

    Where `Guards` asks for the same objects, this asks for objects of the same types with equal contents. The numbers
    that a trace can take as its inputs may differ too. Those are the `variables`: every tensor, and the floats and
    float arrays among the arguments.

    `parts_of(value)` gives the values that make up a library's object, or None if it does not know the object.
    `unwatched` then names that object, since the guards cannot tell when it changes.
    """

    def __init__(
        self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any], parts_of: Callable[[Any], Any]
    ) -> None:
        self._parts_of = parts_of
        super().__init__(args, kwargs, function)

    @property
    def variables(self) -> list[Any]:
        """List the variables of the call that the guards were made for."""
        return [self._values[place] for place in self._variables]

    def is_argument(self, index: int) -> bool:
        """Tell whether a variable, by its index, is among the arguments."""
        return index < self._n_arguments

    def match(self, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any] | str:
        """Return the variables of another call, or the name of something else in which that call differs."""
        values = self._repeat((args, kwargs, function))
        if len(values) <= len(self._steps):
            return self._step_names[len(values) - 1]
        for place, first in self._repeats:
            if values[place] is not values[first]:
                return self._step_names[place - 1]
        return [values[place] for place in self._variables]

    def mentions(self, names: set[str]) -> bool:
        """Tell whether any of the code that the call can reach uses one of some names."""
        return not self._names.isdisjoint(names)

    def holds_numbers(self, name: str) -> bool:
        """Tell whether a name that `match` returned is that of a float or an array, whose values seldom recur."""
        steps = zip(self._step_names, self._values[1:], strict=True)
        return any(step == name and isinstance(value, float | np.ndarray | bytes) for step, value in steps)

    def fix(self, index: int) -> None:
        """Require from now on that a variable, by its index, has the numbers that it had."""
        place = self._variables[index]
        is_array = isinstance(self._values[place], Tensor | np.ndarray)
        self._watch_copy(self._step_names[place - 1], place, fixed_contents if is_array else float)

    def _watch_owners(self) -> None:
        self._variables: list[int] = []
        self._first_places: dict[int, int] = {}  # by the id of an object
        self._repeats: list[tuple[int, int]] = []  # places that have to hold one object, which is looked into once
        self._watch_argument("args", 0, itemgetter(0))
        self._watch_argument("kwargs", 0, itemgetter(1))
        self._n_arguments = len(self._variables)
        self._watch("its function", 0, itemgetter(2))

    def _watch_argument(self, name: str, source: int, get: Getter) -> None:
        value = get(self._values[source])
        if type(value) in CONTAINERS:
            place = self._step(name, source, get, _has_type(type(value)))
            self._watch_copy(name, place, list if isinstance(value, dict) else len)
            for key in value if isinstance(value, dict) else range(len(value)):
                self._watch_argument(f"{name}[{key!r}]", place, itemgetter(key))
        elif isinstance(value, float | np.floating) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
            self._watch_variable(name, source, get)
        else:
            self._watch(name, source, get)

    def _watch_variable(self, name: str, source: int, get: Getter) -> None:
        value = get(self._values[source])
        place = self._step(name, source, get, _is_like(value))
        if self._is_first(place):
            self._variables.append(place)

    def _watch(self, name: str, source: int, get: Getter) -> None:
        value = get(self._values[source])
        if isinstance(value, IMMUTABLE):
            self._step(name, source, get, partial(is_equal, value))
        elif isinstance(value, Tensor):
            self._watch_variable(name, source, get)
        elif isinstance(value, FunctionType) and not is_library(value.__code__.co_filename):
            self._look_into(name, self._step(name, source, get, partial(_has_code, value.__code__)))
        elif isinstance(value, type | ModuleType):
            self._visit(name, self._step(name, source, get, partial(operator.is_, value)))
        elif self._parts_of(value) is not None:
            place = self._step(name, source, get, _has_type(type(value)))
            if self._is_first(place):
                self._watch(name, place, self._parts_of)
        elif isinstance(value, _LOOKED_INTO) or has_readable_attributes(value):
            self._look_into(name, self._step(name, source, get, _has_type(type(value))))
        elif isinstance(value, Mapping | Sequence):  # such as a config of OmegaConf's
            place = self._step(name, source, get, _has_type(type(value)))
            self._watch(name, place, dict if isinstance(value, Mapping) else list)
        else:
            is_inert = type(value) in (object, MemberDescriptorType) or isinstance(value, logging.Logger)
            if not (is_inert or callable(value)):
                self.unwatched = f"`{name}`, a {type(value).__name__}"
            self._visit(name, self._step(name, source, get, partial(operator.is_, value)))

    def _look_into(self, name: str, place: int) -> None:
        value = self._values[place]
        if type(value) is tuple or self._is_first(place):  # equal tuples may or may not be one object
            self._visit_contents(name, place, value)

    def _is_first(self, place: int) -> bool:
        """Tell whether the object at a place is new. If it is not, it has to be at both places in any other call."""
        first = self._first_places.setdefault(id(self._values[place]), place)
        if first != place:
            self._repeats.append((place, first))
        return first == place

    def _visit_items(self, name: str, place: int, items: Any) -> None:
        entries = items.values() if isinstance(items, dict) else items
        if all(type(entry) in (int, str) for entry in entries) or isinstance(items, set):
            self._watch_copy(name, place, _copy_of_items)
        elif len(items) > MOST_ITEMS and not all(isinstance(entry, IMMUTABLE) for entry in entries):
            self.unwatched = f"`{name}`, which has more than {MOST_ITEMS} items"
        else:
            super()._visit_items(name, place, items)
        if has_readable_attributes(items):  # a user's own kind of container
            self._visit_object(name, place, items)

    def _readable_keys(self, name: str, value: Any, attributes: Mapping[str, Any]) -> set[str]:
        keys = super()._readable_keys(name, value, attributes)
        is_constructed = isinstance(value, type) and not issubclass(value, nn.Module)
        return keys | {"__init__", "__post_init__"} if is_constructed else keys


def _is_like(value: Any) -> Test:
    """Make the test of whether a variable differs from `value` in nothing but its numbers."""
    kind = type(value)
    if isinstance(value, Tensor):
        # A parameter is replaced by a plain tensor in `torch.func.functional_call`.
        kinds = (Tensor, nn.Parameter) if kind in (Tensor, nn.Parameter) else (kind,)
        describe = operator.attrgetter("shape", "dtype", "requires_grad", "is_cpu", "layout")
    elif isinstance(value, np.ndarray):
        kinds = (kind,)
        describe = operator.attrgetter("shape", "dtype", *["requires_grad"] * hasattr(value, "requires_grad"))
    else:
        return _has_type(kind)
    description = describe(value)
    return lambda now: type(now) in kinds and describe(now) == description


def _has_type(kind: type) -> Test:
    return lambda now: type(now) is kind


def _has_code(code: Any, now: Any) -> bool:
    return type(now) is FunctionType and now.__code__ is code


def _copy_of_items(items: Any) -> Any:
    """Copy a container for comparison. Any tensor or array in it, which compares by its elements, is left out."""
    entries = items.items() if isinstance(items, dict) else enumerate(items)
    return [(key, entry if isinstance(entry, IMMUTABLE) else id(entry)) for key, entry in entries]
