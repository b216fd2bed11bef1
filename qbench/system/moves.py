"""Keeps the dotted paths of earlier releases importable after their code has moved.

`_moves_table.py` lists the moves. A module that is still in place but has lost a name ends with
`__getattr__ = moved_names(__name__)`. Every other old path is served by the import hook `MovedModules`.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from qbench.system._moves_table import MODULES as MODULES
from qbench.system._moves_table import NAMES as NAMES

# Released packages that no longer have a folder, since all their modules have moved.
MOVED_PACKAGES = (
    "qbench.fitting",
    "qbench.quantum.tracing",
    "qbench.report",
    "qbench.runs",
    "qbench.tables",
    "qbench.tracking",
    "qbench.training.tape",
)


def current_module(name: str) -> str:
    """Return the present name of a module, given its present name or one from an earlier release."""
    return MODULES.get(name, name)


def moved_names(module: str) -> Callable[[str], Any]:
    """Make a `__getattr__` for a module, which finds the names and submodules that have left it."""

    def find(name: str) -> Any:
        path = f"{module}.{name}"
        if path in NAMES:
            new_module, _, new_name = NAMES[path].rpartition(".")
            return getattr(importlib.import_module(new_module), new_name)
        if path in MODULES or path in MOVED_PACKAGES:
            return importlib.import_module(path)
        if module in MODULES and not name.startswith("__"):
            return getattr(importlib.import_module(MODULES[module]), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class MovedModules:
    """The import hook for modules that have moved.

    A module that moved whole is given itself under its old name. One that was split, or whose names changed, is
    given as a stand-in that looks each name up. Either way there is only one copy of each class.
    """

    def find_spec(self, name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        """Claim the import if `name` is in the table of moves."""
        if name in MODULES or name in MOVED_PACKAGES:
            return ModuleSpec(name, self, is_package=name in MOVED_PACKAGES)  # type: ignore[arg-type]
        return None

    def create_module(self, _spec: ModuleSpec) -> None:
        """Let Python make the usual empty module."""

    def exec_module(self, placeholder: ModuleType) -> None:
        """Replace the empty module with the moved one, or make it look its names up."""
        old_name = placeholder.__name__
        moved = [path.rpartition(".")[2] for path in NAMES if path.rpartition(".")[0] == old_name]
        if old_name in MODULES and not moved:
            sys.modules[old_name] = importlib.import_module(MODULES[old_name])
            return
        vars(placeholder)["__getattr__"] = moved_names(old_name)
        if old_name in MODULES:
            kept = [name for name in vars(importlib.import_module(MODULES[old_name])) if not name.startswith("_")]
            vars(placeholder)["__all__"] = sorted({*kept, *moved})
