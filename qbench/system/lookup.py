"""Finding the class or function that a config names."""

import importlib
import sys
from typing import Any

from qbench.errors import UserError


def locate(path: Any) -> Any:
    """Import the object that a path such as `package.module.name` names. Anything but a string is returned as it is."""
    if not isinstance(path, str):
        return path
    module, _, name = path.rpartition(".")
    try:
        if module not in sys.modules and not module.startswith("qbench."):
            from qbench.system.seeding import seeded

            with seeded(0):  # numbers that a user's module draws as it is imported must be the same every time
                importlib.import_module(module)
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise UserError(f"Cannot import {path}: {error}. Your own code must be in a --config-dir folder.") from error
