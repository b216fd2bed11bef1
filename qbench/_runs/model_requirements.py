"""Lists the libraries that a stored model needs, as the lines of a requirements file.

They are found in the imports of the model's code, whether that is qbench's or the user's.
"""

import json
import re
import sys
from collections.abc import Collection, Mapping
from functools import cache
from importlib import metadata
from importlib.util import find_spec

from qbench.system._credentials import without_credentials
from qbench.system.moves import current_module
from qbench.system.sources import Module, closure, is_shipped, own_module, own_source

# What computes any forecast, and MLflow. qbench's other dependencies come with its wheel, within their ranges.
PINNED = ("mlflow", "numba", "numpy", "pandas", "pennylane", "scipy", "torch")
IMPORT_BY_NAME = re.compile(rb"""\b(?:import_library|import_module|__import__)\(\s*["'](\w[\w.]*)["']""")


def requirements(modules: Collection[str]) -> list[str]:
    """Return a line for each library that these modules lead to, and for those that every model needs."""
    if all(map(is_shipped, modules)):
        return list(_shipped_requirements(tuple(modules)))
    return _requirements(modules)


@cache
def _shipped_requirements(modules: tuple[str, ...]) -> list[str]:
    """Keep the lines for qbench's own models, whose code does not change while a table's runs are stored."""
    return _requirements(modules)


def _requirements(modules: Collection[str]) -> list[str]:
    found = {name for library in {*PINNED, *_imported_libraries(modules)} for name in _distributions(library)}
    return sorted({_requirement(name) for name in found})


def _imported_libraries(modules: Collection[str]) -> set[str]:
    """Follow imports through the user's code and qbench's models, and return the other top-level names they reach."""
    libraries = set()

    def read(name: str, _is_named: bool) -> Module | None:
        if is_shipped(name):
            return _shipped_model_module(name)
        module = _read_module(name)
        if module is None:
            libraries.add(name.partition(".")[0])
        return module

    own = {name.partition(".")[0] for name in closure(modules, read=read)}
    return libraries - own - sys.stdlib_module_names - {"__main__"}


@cache
def _shipped_model_module(name: str) -> Module | None:
    """Read a module of qbench's models. The rest of qbench needs only what its wheel depends on."""
    return _read_module(name) if current_module(name).startswith("qbench.models.") else None


def _read_module(name: str) -> Module | None:
    """Read what a module of qbench's or the user's imports, also by a call such as `import_library("lightgbm")`."""
    module = own_module(name, False, _no_digest)
    file = own_source(name)
    if module is None or file is None:
        return None
    by_name = [found.decode() for found in IMPORT_BY_NAME.findall(file.read_bytes())]
    return module._replace(imports=[*module.imports, *by_name])


def _no_digest(_source: bytes) -> str:
    return ""


@cache
def _distributions(library: str) -> list[str]:
    """Name the installed packages that provide a top-level module, such as scikit-learn for `sklearn`."""
    if library in PINNED:
        return [library]
    if find_spec(library) is None:  # an import that is allowed to fail, or a file's name in a config
        return []
    for namesake in metadata.distributions(name=library):
        if f"\n{library}/" in (namesake.read_text("RECORD") or ""):
            return [library]
    return _all_distributions().get(library, [])


@cache
def _all_distributions() -> Mapping[str, list[str]]:
    """Map every top-level module to its packages. This reads all their lists of files, so it is the last resort."""
    return metadata.packages_distributions()


@cache
def _requirement(name: str) -> str:
    """Pin a package. One that did not come from an index is not named to one, which may have another of that name."""
    installed = metadata.distribution(name)
    origin = json.loads(installed.read_text("direct_url.json") or "null")
    is_from_conda = (installed.read_text("INSTALLER") or "").strip() == "conda"  # it records its build folder
    if not origin or is_from_conda or name in PINNED:
        return f"{name}=={installed.version.partition('+')[0]}"
    url = without_credentials(origin["url"])
    if url.startswith("file:"):
        return f"# Install {name} {installed.version} yourself: it came from a local file or folder."
    if vcs := origin.get("vcs_info"):
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    if "subdirectory" in origin:
        url += f"#subdirectory={origin['subdirectory']}"
    return f"{name} @ {url}"
