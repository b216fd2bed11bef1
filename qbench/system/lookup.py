"""Finding the class or function that a config names."""

import importlib
import os
import sys
from typing import Any

from qbench.errors import UserError
from qbench.system._function_names import function_in_memory, is_in_memory
from qbench.system._libraries import as_missing_library
from qbench.system.sources import DOTTED_NAME


def import_object(given: Any, name: str, expected: str = "a function") -> Any:
    """Return the object that a model's option stands for, which a config gives as a dotted path.

    Args:
        given: The option's value. Anything but text is returned as it is.
        name: What to call the option in a message, such as "model.circuit".
        expected: What the option should be, for the same message.

    Raises:
        UserError: For text that is no dotted path, such as a file's name, or that cannot be imported.
    """
    is_path = isinstance(given, str) and DOTTED_NAME.fullmatch(given) and not os.path.isfile(given)
    if isinstance(given, str) and not (is_path or is_in_memory(given)):
        raise UserError(
            f"{name} must be {expected}, not {given!r}. A config takes a dotted path, such as mine.function."
        )
    return locate(given)


def locate(path: Any) -> Any:
    """Import the object that a path such as `package.module.name` names. Anything but a string is returned as it is."""
    if not isinstance(path, str):
        return path
    if is_in_memory(path):
        return function_in_memory(path, or_defined_again=True)
    module, _, name = path.rpartition(".")
    if module and not DOTTED_NAME.fullmatch(path):
        # Python could import some of these, but their code would be neither in a run's key nor checked before a replay.
        raise UserError(
            f"Cannot import {path}: a dotted path is a module and a name in it, such as mine.Net. "
            "A module's name may have only letters, digits, _ and -."
        )
    try:
        if module not in sys.modules and not module.startswith("qbench."):
            from qbench.system.seeding import seeded

            with seeded(0):  # numbers that a user's module draws as it is imported must be the same every time
                importlib.import_module(module)
        return getattr(importlib.import_module(module), name)
    except (ImportError, OSError, AttributeError, ValueError, SyntaxError) as error:
        # If nothing of the path's first name is found, it may just as well be misspelt as not installed.
        is_not_found = isinstance(error, ModuleNotFoundError) and error.name == path.partition(".")[0]
        if not is_not_found and (missing := as_missing_library(error)):
            raise missing from error
        if isinstance(error, OSError):
            raise
        raise UserError(f"Cannot import {path}: {error}. Your own code must be in a --config-dir folder.") from error
