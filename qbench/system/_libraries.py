"""Recognises a library that is not installed or cannot be loaded, and says how to put that right."""

import importlib
import traceback
from pathlib import Path
from types import ModuleType

from qbench.errors import MissingLibrary

# For each optional library that a model imports: qbench's extra that installs it, and that extra's requirement.
EXTRAS = {
    "chronos": ("chronos", "chronos-forecasting>=3,<4"),
    "neuralforecast": ("transformers", "neuralforecast>=3.3,<4"),
}
# LightGBM's wheels use the system's OpenMP library, which macOS and the smallest Linux images lack.
OPENMP_FIXES = {
    "libomp": "It needs OpenMP, which Homebrew (https://brew.sh) installs with: brew install libomp",
    "libgomp": "It needs OpenMP, which Debian and Ubuntu install with: apt-get install libgomp1",
}


def import_library(name: str) -> ModuleType:
    """Import a module that a model needs, or raise `MissingLibrary` with the reason and the fix.

    Call it in a model's `check`. A table then leaves that row out before any work, and says why.

    Example:
        def check(self, shape, n_train):
            import_library("xgboost")
    """
    library = name.partition(".")[0]
    try:
        importlib.import_module(library)
        return importlib.import_module(name)
    except Exception as error:  # a library that does not suit its neighbours' versions may raise anything
        raise _described(library, error) from error


def as_missing_library(error: BaseException) -> MissingLibrary | None:
    """Describe an error that came from importing a library. Return None for any other, such as a bug in a model."""
    if isinstance(error, MissingLibrary):
        return error
    if not isinstance(error, ImportError | OSError):
        return None
    for frame, _ in traceback.walk_tb(error.__traceback__):
        is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(frame.f_code.co_filename).parts)
        library = frame.f_globals.get("__name__", "").partition(".")[0]
        if frame.f_code.co_name == "<module>" and is_installed and library not in ("qbench", "__main__"):
            return _described(library, error)
    if isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        return _described(error.name, error)
    return None


def _described(library: str, error: BaseException) -> MissingLibrary:
    if isinstance(error, ModuleNotFoundError) and error.name == library:
        fault = "is not installed"
        fix = "Install it. If it is a module of your own, put it in a --config-dir folder."
    else:
        # macOS goes on to list every folder in which it looked.
        cause = " ".join(str(error).partition("Referenced from")[0].split())
        fault = f"cannot be loaded ({type(error).__name__}: {cause})"
        fix = "Install it again. `pip check` lists the libraries whose versions do not fit together."
    if library in EXTRAS:
        extra, requirement = EXTRAS[library]
        fix = f'Install it with `pip install ".[{extra}]"` in a checkout of qbench, or `pip install "{requirement}"`.'
    for name, openmp_fix in OPENMP_FIXES.items():
        if name in str(error):
            fix = openmp_fix
    return MissingLibrary(f"This model needs the library {library}, which {fault}. {fix}")
