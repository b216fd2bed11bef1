"""Telling a user's code from that of libraries, in files and on the call stack."""

import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FrameType, ModuleType

from qbench.paths import PACKAGE

_LIBRARIES = {"torch", "numpy", "scipy", "autoray", "autograd", "pandas", "sklearn", "tqdm", "mlflow", "omegaconf"}
_LIBRARIES |= {"_pytest"}  # which it adds to any function with an `assert`


@cache
def is_library(filename: str) -> bool:
    """Tell whether a file is Python's own, part of the numerical stack, or this package's circuits or compiler.

    qbench's models do not count: they are traced and guarded as a user's are.
    """
    path = Path(filename)
    if is_installed(filename):
        if any(part.startswith("pennylane") or part in _LIBRARIES for part in path.parts):
            return True
    elif path.is_relative_to(sysconfig.get_path("stdlib")) or filename.startswith("<frozen"):
        return True
    return path.is_relative_to(PACKAGE / "quantum") or path.is_relative_to(PACKAGE / "_compiler")


@cache
def is_installed(filename: str) -> bool:
    """Tell whether a file belongs to a package that pip installed."""
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(filename).parts)


def is_users(owner: type | ModuleType) -> bool:
    """Tell whether a class or a Python module is defined in a user's code."""
    module = _module_of(owner)
    if filename := source_file(owner):
        return not is_library(filename)
    return module is None or getattr(module, "__name__", "") == "__main__"


def source_file(owner: type | ModuleType) -> str:
    """Return the file that defines a class or a Python module, or "" if it has none."""
    filename = getattr(_module_of(owner), "__file__", None)
    return filename if isinstance(filename, str) else ""


def _module_of(owner: type | ModuleType) -> ModuleType | None:
    return owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)


def frames() -> Iterator[FrameType]:
    """Yield the frames of the call stack, innermost first."""
    frame = inspect.currentframe()
    while frame:
        yield frame
        frame = frame.f_back


def module_name(frame: FrameType) -> str:
    """Return the dotted name of the module whose code a frame runs."""
    return frame.f_globals.get("__name__", "")


def is_in_package(frame: FrameType, *packages: str) -> bool:
    """Tell whether a frame runs the code of one of some packages or modules."""
    name = module_name(frame)
    return any(name == package or name.startswith(f"{package}.") for package in packages)


def users_line() -> str:
    """Name the innermost line of a user's code that is running, as in "circuits.py, line 12"."""
    outside = (frame for frame in frames() if not is_library(frame.f_code.co_filename))
    frame = next(frame for frame in outside if not is_in_package(frame, "qbench.training"))
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"
