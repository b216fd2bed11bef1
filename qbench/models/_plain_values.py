"""Turning Python values into a JSON description and plain arrays, and back, so that they are stored without pickle.

Numbers, text, arrays, tensors and containers are stored as they are. An object is stored as the name of its class and
its attributes, but only if the class is the user's own or is from one of `KNOWN_PACKAGES`.
"""

import collections
import copyreg
import importlib
import inspect
import json
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from qbench.errors import CannotBeSaved, UserError
from qbench.system.sources import own_source
from qbench.system.stored_modules import original_name

Arrays = dict[str, np.ndarray]

# The name of the array that holds the description, as UTF-8.
DESCRIPTION = "description.json"
KNOWN_PACKAGES = ("sklearn", "scipy", "torch", "lightgbm", "xgboost")
SEQUENCES: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
MAPPINGS: dict[str, type] = {kind.__name__: kind for kind in (dict, collections.OrderedDict, collections.Counter)}

# Classes and functions that cannot be imported, such as a notebook's, by the token that was stored for each.
_of_this_session: dict[str, Any] = {}
_module_name: ContextVar[Callable[[str], str]] = ContextVar("module_name", default=str)


class Encoder:
    """Describes values for JSON, and collects their arrays."""

    def __init__(self) -> None:
        self._arrays: Arrays = {}
        self._enclosing: list[int] = []

    def finish(self, description: Any) -> Arrays:
        """Return the arrays, with a description that is made of what `encode` returned."""
        return {**self._arrays, DESCRIPTION: np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)}

    def encode(self, value: Any, where: str) -> Any:
        """Describe a value, or raise `CannotBeSaved`, which calls it `where`."""
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) in self._enclosing:
            raise CannotBeSaved(f"`{where}` refers back to what holds it")
        self._enclosing.append(id(value))
        try:
            return self._numbers(value, where) or self._container(value, where) or self._object(value, where)
        finally:
            self._enclosing.pop()

    def _kept(self, array: np.ndarray) -> str:
        name = str(len(self._arrays))
        self._arrays[name] = np.array(array)
        return name

    def _numbers(self, value: Any, where: str) -> list[Any] | None:
        torch = sys.modules.get("torch")
        if isinstance(value, np.ma.MaskedArray):
            return ["masked", self.encode([value.data, np.ma.getmaskarray(value)], where)]
        if isinstance(value, np.ndarray) and value.dtype == object:
            return ["objects", value.shape, self.encode(list(value.flat), where)]
        if isinstance(value, np.ndarray):
            return ["matrix" if isinstance(value, np.matrix) else "array", self._kept(value)]
        if isinstance(value, np.generic | complex):
            return ["scalar", self._kept(np.asarray(value))]
        if isinstance(value, bytes | bytearray):
            return [type(value).__name__, self._kept(np.frombuffer(value, dtype=np.uint8))]
        if isinstance(value, np.dtype) and value.names is None:
            return ["dtype", value.str]
        if isinstance(value, np.random.Generator):
            return ["Generator", self.encode(value.bit_generator.state, where)]
        if isinstance(value, np.random.RandomState):
            return ["RandomState", self.encode(value.get_state(), where)]
        if torch and isinstance(value, torch.Tensor):
            tensor = value.detach().cpu().to_dense()
            array = (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)
            dtype = str(value.dtype).removeprefix("torch.")
            return ["tensor", self._kept(array), dtype, isinstance(value, torch.nn.Parameter), value.requires_grad]
        if torch and isinstance(value, torch.dtype):
            return ["name", "torch", str(value).removeprefix("torch."), None]
        if torch and isinstance(value, torch.device):
            return ["device"]
        return None

    def _container(self, value: Any, where: str) -> list[Any] | None:
        kind = type(value)
        if kind in SEQUENCES.values():
            return [kind.__name__, [self.encode(entry, f"{where}[{index}]") for index, entry in enumerate(value)]]
        if kind in MAPPINGS.values():
            return [kind.__name__, self._pairs(value, where)]
        if kind is collections.defaultdict:
            return ["defaultdict", self._pairs(value, where), self.encode(value.default_factory, where)]
        if kind is collections.deque:
            return ["deque", self.encode(list(value), where), value.maxlen]
        if kind in (slice, range):
            return [kind.__name__, self.encode([value.start, value.stop, value.step], where)]
        if isinstance(value, PurePath):
            return ["path", str(value)]
        return None

    def _pairs(self, mapping: Mapping[Any, Any], where: str) -> list[Any]:
        return [[self.encode(key, where), self.encode(entry, f"{where}[{key!r}]")] for key, entry in mapping.items()]

    def _object(self, value: Any, where: str) -> list[Any]:
        """Describe a class or function by its name, and any other object by how its class says to make it again."""
        if callable(value) and hasattr(value, "__name__") and not hasattr(value, "__wrapped__"):
            return _named(value, where)
        kind = type(value)
        refusal = CannotBeSaved(f"`{where}` is a {kind.__name__} from {kind.__module__.partition('.')[0]}")
        if not (_is_known(kind) or kind.__name__ == "SimpleNamespace"):
            raise refusal
        try:
            make, arguments, state, items, pairs = (*value.__reduce_ex__(2), None, None, None)[:5]
        except (TypeError, ValueError, RuntimeError):
            raise refusal from None
        is_new = make is copyreg.__newobj__  # type: ignore[attr-defined]
        if items is not None or not (is_new or make is kind or _is_known(make)):
            raise refusal
        if type(state) is dict:
            state = ["dict", [[name, self.encode(entry, f"{where}.{name}")] for name, entry in state.items()]]
        else:
            state = self.encode(state, where)
        maker = None if is_new else _named(make, where)
        return [
            "object",
            maker,
            self.encode(list(arguments or ()), where),
            state,
            self._pairs(dict(pairs or ()), where),
        ]


class Decoder:
    """Makes values again from the arrays that `Encoder.finish` returned. `description` is what that was given."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self.description = json.loads(arrays[DESCRIPTION].tobytes())

    def decode(self, described: Any) -> Any:
        """Make the value that `Encoder.encode` described."""
        if not isinstance(described, list):
            return described
        kind, *parts = described
        if kind in SEQUENCES:
            return SEQUENCES[kind](map(self.decode, parts[0]))
        if kind in MAPPINGS:
            return MAPPINGS[kind](self._mapping(parts[0]))
        makers: dict[str, Callable[..., Any]] = {
            "array": lambda name: np.array(self._arrays[name]),
            "matrix": lambda name: np.matrix(self._arrays[name]),
            "masked": lambda both: np.ma.MaskedArray(*self.decode(both)),
            "scalar": lambda name: self._arrays[name][()],
            "bytes": lambda name: self._arrays[name].tobytes(),
            "bytearray": lambda name: bytearray(self._arrays[name].tobytes()),
            "dtype": np.dtype,
            "path": Path,
            "slice": lambda ends: slice(*self.decode(ends)),
            "range": lambda ends: range(*self.decode(ends)),
            "deque": lambda entries, most: collections.deque(self.decode(entries), most),
            "defaultdict": lambda pairs, make: collections.defaultdict(self.decode(make), self._mapping(pairs)),
            "device": lambda: importlib.import_module("torch").device("cpu"),
            "objects": self._objects,
            "Generator": self._generator,
            "RandomState": self._random_state,
            "tensor": self._tensor,
            "name": _find,
            "object": self._object,
        }
        return makers[kind](*parts)

    def _mapping(self, pairs: list[Any]) -> dict[Any, Any]:
        return {self.decode(key): self.decode(entry) for key, entry in pairs}

    def _objects(self, shape: list[int], entries: Any) -> np.ndarray:
        return np.fromiter(self.decode(entries), dtype=object).reshape(shape)

    def _generator(self, described: Any) -> np.random.Generator:
        state = self.decode(described)
        bits = getattr(np.random, state["bit_generator"])(0)
        bits.state = state
        return np.random.Generator(bits)

    def _random_state(self, state: Any) -> np.random.RandomState:
        generator = np.random.RandomState(0)
        generator.set_state(self.decode(state))
        return generator

    def _tensor(self, name: str, dtype: str, is_parameter: bool, requires_grad: bool) -> Any:
        import torch

        tensor = torch.tensor(self._arrays[name]).to(getattr(torch, dtype))
        return torch.nn.Parameter(tensor, requires_grad) if is_parameter else tensor

    def _object(self, maker: Any, arguments: Any, described_state: Any, pairs: list[Any]) -> Any:
        arguments = self.decode(arguments)
        make = self.decode(maker) or arguments[0]
        if not (_is_known(make) or make.__name__ == "SimpleNamespace"):
            raise UserError(f"The model names {make!r}, which qbench never stores.")
        value = make(*arguments) if maker else make.__new__(*arguments)
        state = self.decode(described_state)
        if state is not None and hasattr(value, "__setstate__"):
            value.__setstate__(state)
        elif state is not None:
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            for name, entry in {**(attributes or {}), **slots}.items():
                object.__setattr__(value, name, entry)
        for key, entry in self._mapping(pairs).items():
            value[key] = entry
        return value


@contextmanager
def modules_renamed(rename: Callable[[str], str]) -> Iterator[None]:
    """Within the block, look for a stored class in the module `rename(its module)`, such as a stored copy."""
    token = _module_name.set(rename)
    try:
        yield
    finally:
        _module_name.reset(token)


def is_of_this_session(named: Any) -> bool:
    """Tell whether a class or function is defined where no other process can import it."""
    return named.__module__ == "__main__" or "<locals>" in named.__qualname__ or named.__module__ not in sys.modules


def _is_known(named: Any) -> bool:
    module = original_name(str(getattr(named, "__module__", "")))
    if module.partition(".")[0] in KNOWN_PACKAGES or module != named.__module__:
        return True
    return is_of_this_session(named) or own_source(module) is not None


def _named(value: Any, where: str) -> list[Any]:
    """Describe a class or function by where it can be found."""
    name = getattr(value, "__qualname__", value.__name__)
    if not isinstance(value, type) and "<" in name:
        raise CannotBeSaved(f"`{where}` is a lambda, or a function that is defined inside another")
    for module in (getattr(value, "__module__", None), "numpy", "scipy.special"):
        for path in (name, value.__name__):
            if module != "__main__" and _attribute(sys.modules.get(str(module)), path) is value:
                return ["name", original_name(str(module)), path, None]
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        raise CannotBeSaved(f"`{where}` is a {type(value).__name__} that cannot be imported by its name")
    token = uuid.uuid4().hex
    _of_this_session[token] = value
    return ["name", original_name(value.__module__), name, token]


def _find(module: str, name: str, token: str | None) -> Any:
    if token in _of_this_session:
        return _of_this_session[token]
    try:
        found = _attribute(importlib.import_module(_module_name.get()(module)), name)
    except ImportError:
        found = None
    if found is None and token:
        raise UserError(
            f"This model needs {name}, which a notebook or script defined, and whose code is not stored. "
            "Run that definition before you load the model."
        )
    if found is None:
        raise UserError(f"This model needs {module}.{name}. Install it, or name its folder with --config-dir.")
    return found


def _attribute(holder: Any, dotted: str) -> Any:
    for name in dotted.split("."):
        holder = getattr(holder, name, None)
    return holder
