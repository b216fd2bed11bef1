"""Gives a name to a Python function that is the value of an option, since a config holds only text."""

import re
import sys
import uuid
from typing import Any

from qbench.errors import UserError
from qbench.system.sources import own_source

# The functions that no dotted path leads to, by names such as `<my_loss 1f3a09c2>`, which hold in this process alone.
_IN_MEMORY: dict[str, Any] = {}


def function_name(given: Any) -> Any:
    """Return the text that stands for a function in a config. Anything else is returned as it is.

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
    """Tell whether an option's value stands for a function that cannot be stored."""
    return isinstance(name, str) and re.fullmatch(r"<.+ [0-9a-f]{8}>", name) is not None


def short_name(name: str) -> str:
    """Return the function's own name, from a dotted path or from what `function_name` gave."""
    return name[1:].partition(" ")[0] if is_in_memory(name) else name.rpartition(".")[2]


def function_in_memory(name: str, kind: str = "function", or_defined_again: bool = False) -> Any:
    """Return the function that `function_name` gave this name to, or raise `UserError` if another process did.

    With `or_defined_again`, a function of the same name in this notebook or script will do.
    """
    if name in _IN_MEMORY:
        return _IN_MEMORY[name]
    found = getattr(sys.modules.get("__main__"), short_name(name), None)
    if or_defined_again and getattr(found, "__module__", None) == "__main__":
        return found
    fix = "Run its definition first, or define" if or_defined_again else "Define"
    raise UserError(
        f"The {kind} {short_name(name)} was defined in another Python process, and could not be stored. "
        f"{fix} it in a module, and train with that."
    )
