"""What a model does unless it says otherwise: it saves its attributes, and counts the numbers in them."""

import sys
import zlib
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from qbench.errors import CannotBeSaved
from qbench.models._plain_values import Arrays, Decoder, Encoder

# The attributes in which a model keeps how it was made, and the stored files that it reads.
CONSTRUCTION = "_qbench_construction"
FILES = "_qbench_files"
# qbench sets these, and stores apart those that it needs.
SET_BY_QBENCH = ("shape", "history", "diagnostics", CONSTRUCTION, FILES)
SCALARS = (bool, int, float, str, type(None))


def save_attributes(model: Any) -> tuple[Arrays, list[str]]:
    """Return a model's attributes as arrays, and a phrase for each one that is left to its constructor to make again.

    Raises `CannotBeSaved` if fitting made an attribute that cannot be stored.
    """
    encoder = Encoder()
    described: dict[str, dict[str, Any]] = {"values": {}, "weights": {}}
    left_out: list[str] = []
    lost: list[str] = []
    for name, value in _own_attributes(model).items():
        is_from_constructor = _is_from_constructor(model, name)
        if is_from_constructor and isinstance(value, str | PurePath):
            continue  # a path must lead to the stored copy of its file
        try:
            if is_from_constructor and is_module(value):
                described["weights"][name] = encoder.encode(dict(value.state_dict()), name)
            else:
                described["values"][name] = encoder.encode(value, name)
        except CannotBeSaved as error:
            (left_out if is_from_constructor else lost).append(str(error))
    if lost:
        raise CannotBeSaved(
            f"{type(model).__name__} cannot be saved: {'; '.join(lost)}. Keep what is fitted as arrays, make the "
            "rest in `__init__`, or define `state` and `_restore`."
        )
    return encoder.finish(described), left_out


def restore_attributes(model: Any, arrays: Arrays) -> None:
    """Give a newly constructed model the attributes that `save_attributes` returned."""
    decoder = Decoder(arrays)
    for name, described in decoder.description["values"].items():
        value = decoder.decode(described)
        present = vars(model).get(name, model)
        if not (type(value) in SCALARS and type(present) is type(value) and present == value):
            vars(model)[name] = value
    for name, described in decoder.description["weights"].items():
        # `assign` keeps the precision that the module was trained in.
        vars(model)[name].load_state_dict(decoder.decode(described), assign=True)


def count_fitted(model: Any) -> int:
    """Count the real numbers in a model's attributes, less its options and the constants that its constructor set."""
    options = vars(model)[CONSTRUCTION].options if CONSTRUCTION in vars(model) else {}
    counted = []
    for name, value in _own_attributes(model).items():
        is_constant = name in options or isinstance(value, float | tuple)
        if not (is_constant and _is_from_constructor(model, name)):
            counted.append(value)
    return count_numbers(counted)


def count_numbers(value: Any) -> int:
    """Count the real numbers in a value: a module's trainable weights, and a regressor's coefficients or nodes."""
    sizes: dict[int, int] = {}
    for leaf in _leaves(value):
        if is_module(leaf):
            sizes |= {id(weight): weight.numel() for weight in leaf.parameters() if weight.requires_grad}
        elif _is_tensor(leaf) and (leaf.is_floating_point() or leaf.is_complex()):
            sizes[id(leaf)] = leaf.numel()
        elif isinstance(leaf, np.ndarray | np.generic | float) and np.asarray(leaf).dtype.kind in "fc":
            sizes[id(leaf)] = np.size(leaf)
        elif _is_estimator(leaf):
            sizes[id(leaf)] = _count_in_estimator(leaf)
    return int(sum(sizes.values()))


def fingerprint(value: Any) -> list[Any]:
    """Summarise a value, so that a change in place to its entries, weights or parameters shows."""
    marks: list[Any] = []
    for leaf in _leaves(value):
        if is_module(leaf):
            marks.append(fingerprint([*leaf.parameters(), *leaf.buffers()]))
        elif _is_estimator(leaf):
            marks.append(fingerprint(leaf.get_params(deep=False)))
        elif _is_tensor(leaf):
            is_lazy = isinstance(leaf, sys.modules["torch"].nn.parameter.UninitializedTensorMixin)
            marks.append(None if is_lazy else (leaf.requires_grad, repr(leaf.detach().abs().sum().item())))
        elif isinstance(leaf, np.ndarray):
            marks.append(zlib.crc32(leaf.tobytes()))
        elif type(leaf) in SCALARS:
            marks.append(repr(leaf))
        else:  # such as a trainer, of which only the plain settings are looked at
            settings = getattr(leaf, "__dict__", {}).items()
            marks.append([(name, repr(entry)) for name, entry in settings if type(entry) in SCALARS])
    return marks


def is_module(value: Any) -> bool:
    """Tell whether a value is a torch module, without importing torch."""
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


def _is_tensor(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def _is_estimator(value: Any) -> bool:
    return "sklearn.base" in sys.modules and isinstance(value, sys.modules["sklearn.base"].BaseEstimator)


def _count_in_estimator(fitted: Any) -> int:
    if hasattr(fitted, "tree_"):
        return int(fitted.tree_.node_count)
    if hasattr(fitted, "steps"):
        return count_numbers(fitted.steps[-1][1])
    for holder in ("best_estimator_", "regressor_", "estimators_"):
        if hasattr(fitted, holder):
            return count_numbers(getattr(fitted, holder))
    weights = "coef_" if hasattr(fitted, "coef_") else "dual_coef_"
    return count_numbers([getattr(fitted, name, None) for name in (weights, "coefs_", "intercept_", "intercepts_")])


def _leaves(value: Any, depth: int = 20) -> Iterator[Any]:
    """Yield what nested lists and dicts hold. The limit on depth ends a container that holds itself."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    if not isinstance(value, list | tuple):
        yield value
    elif depth:
        for entry in value:
            yield from _leaves(entry, depth - 1)


def _own_attributes(model: Any) -> dict[str, Any]:
    """Return a model's attributes, less those that qbench set or supplied."""
    supplied = [name for name in ("trainer", "backend") if _is_from_constructor(model, name)]
    return {name: value for name, value in vars(model).items() if name not in (*SET_BY_QBENCH, *supplied)}


def _is_from_constructor(model: Any, name: str) -> bool:
    made = vars(model)[CONSTRUCTION].attributes if CONSTRUCTION in vars(model) else {}
    return name in made and made[name] is vars(model).get(name)
