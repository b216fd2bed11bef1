"""Gives a criterion that is a Python function a name, since a config holds only text. It does not import torch."""

import sys
import uuid
from typing import Any

from qbench.errors import UserError
from qbench.system.sources import own_source

# The functions that no dotted path leads to, by names such as `<my_loss 1f3a09c2>`, which hold in this process alone.
_IN_MEMORY: dict[str, Any] = {}


def criterion_name(given: Any) -> Any:
    """Return the value of `trainer.criterion` for a function. Anything else is returned as it is.

    A function in a module gets its dotted path, so that it is stored with the model.
    """
    if not callable(given):
        return given
    module = getattr(given, "__module__", None) or ""
    name = getattr(given, "__name__", type(given).__name__)
    if getattr(sys.modules.get(module), name, None) is given and own_source(module, even_if_installed=True):
        return f"{module}.{name}"
    for known, function in _IN_MEMORY.items():
        if function is given:
            return known
    new = f"<{name.strip('<>')} {uuid.uuid4().hex[:8]}>"
    _IN_MEMORY[new] = given
    return new


def is_in_memory(name: Any) -> bool:
    """Tell whether a value of `trainer.criterion` stands for a function that cannot be stored."""
    return isinstance(name, str) and name.startswith("<")


def short_name(name: str) -> str:
    """Return the function's own name, from a dotted path or from what `criterion_name` gave."""
    return name[1:].partition(" ")[0] if is_in_memory(name) else name.rpartition(".")[2]


def function_in_memory(name: str) -> Any:
    """Return the function that `criterion_name` gave this name to, or raise `UserError` if another process did."""
    if name not in _IN_MEMORY:
        raise UserError(
            f"The criterion {short_name(name)} was defined in another Python process, and could not be stored. "
            "Define it in a module, and train with that."
        )
    return _IN_MEMORY[name]
