"""Reading `dataset.transform`, `.known` and `.bounds`, unless a user's loader has a parameter of the same name.

Such a loader is older than the pipeline's key. It keeps the key to itself, whatever its value.
"""

import inspect
import math
from typing import Any

from qbench.config import rules
from qbench.config.schema import ConfigLike
from qbench.data._transform import BUILT_IN_TRANSFORMS, Transform
from qbench.data.files.options import as_texts
from qbench.errors import UserError
from qbench.system.lookup import locate
from qbench.system.sources import DOTTED_NAME, is_shipped


def is_the_loaders(dataset: ConfigLike, key: str) -> bool:
    """Tell whether a user's own loader takes this key of a dataset config."""
    loader = dataset["loader"]
    if isinstance(loader, str) and is_shipped(loader):
        return False
    return key in inspect.signature(locate(loader)).parameters


def transform_name(dataset: ConfigLike) -> str | None:
    """Return the name or dotted path of the transform that the pipeline is to apply, or None if there is none."""
    name = _pipeline_value(dataset, "transform")
    if name in (None, "none"):
        return None
    if not isinstance(name, str) or not (name in BUILT_IN_TRANSFORMS or DOTTED_NAME.fullmatch(name)):
        raise UserError(
            f"Unknown dataset.transform {name!r}. Known: none, {', '.join(BUILT_IN_TRANSFORMS)}, "
            "or the dotted path of your own qbench.Transform, such as mine.BoxCox."
        )
    return name


def written_transform(given: Any) -> Any:
    """Turn a transform's class, as it may be given in Python, into the dotted path that a config holds."""
    if isinstance(given, Transform):
        raise UserError(f"Give transform the class {type(given).__name__} itself: each series gets a new instance.")
    if not (isinstance(given, type) and issubclass(given, Transform)):
        return given
    if "." in given.__qualname__:
        raise UserError(f"Define the transform {given.__name__} at the top level of a module, script or notebook.")
    return f"{given.__module__}.{given.__name__}"


def known_names(dataset: ConfigLike) -> tuple[str, ...]:
    """Return the inputs whose future values are declared to be known, as the user wrote them."""
    names = _pipeline_value(dataset, "known")
    rules.optional(rules.columns)("dataset.known", names)
    return as_texts(names)


def bound_values(dataset: ConfigLike) -> tuple[float | None, ...]:
    """Return the lower and the upper limit of the forecasts, with None for an open side. Empty if both are open."""
    return read_bounds(_pipeline_value(dataset, "bounds"))


def read_bounds(given: Any) -> tuple[float | None, ...]:
    """Check a value of `dataset.bounds`, and return it as `bound_values` does."""
    if given is None:
        return ()
    is_pair = isinstance(given, list | tuple) and len(given) == 2
    if not (is_pair and all(side is None or _is_number(side) for side in given)):
        raise UserError(
            "dataset.bounds must be [low,high], each a number or null, as in 'dataset.bounds=[0,null]'. "
            f"It is {list(given) if isinstance(given, tuple) else given!r}."
        )
    low = -math.inf if given[0] is None else float(given[0])
    high = math.inf if given[1] is None else float(given[1])
    if not low < high:
        raise UserError(f"dataset.bounds must be [low,high] with low below high, not [{low:g},{high:g}].")
    if math.isinf(low) and math.isinf(high):
        return ()
    return tuple(None if math.isinf(side) else side for side in (low, high))


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (type(value) is int and abs(value) < 1e308)


def keys_without_effect(dataset: ConfigLike) -> list[str]:
    """Name those of the pipeline's keys that are set to do nothing, as `transform=none` is."""
    readers = {"transform": transform_name, "known": known_names, "bounds": bound_values}
    present = [key for key in readers if key in dataset and not is_the_loaders(dataset, key)]
    return [key for key in present if not readers[key](dataset)]


def _pipeline_value(dataset: ConfigLike, key: str) -> Any:
    value = dataset.get(key)
    return None if value is None or is_the_loaders(dataset, key) else value
