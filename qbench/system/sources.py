"""Finds the source of the user's own modules, follows their imports, and hashes them. Nothing is imported."""

import ast
import hashlib
import importlib.util
import json
import re
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qbench import paths
from qbench.errors import UserError
from qbench.system._source_digest import stable_digest
from qbench.system.moves import current_module

# A module is named after its file, so it may have a hyphen or start with a digit, as in `01-model.Net`.
DOTTED_NAME = re.compile(r"(?:\w[\w-]*\.)+[^\W\d]\w*")
_other_sources: ContextVar[Mapping[Path, bytes] | None] = ContextVar("other_sources", default=None)


class Module(NamedTuple):
    """What is known of a module from its source: a digest of its code, and the names that it may import."""

    digest: str
    imports: list[str]


def named_modules(value: Any) -> list[str]:
    """Return the modules of whatever looks like a dotted path in a config."""
    return sorted({name.rpartition(".")[0] for name in dotted_names(value)})


def is_shipped(module: str) -> bool:
    """Tell whether a module is part of qbench."""
    return module.partition(".")[0] == "qbench"


def own_module(name: str, even_if_installed: bool, digest: Callable[[bytes], str] = stable_digest) -> Module | None:
    """Read a module of qbench's or of the user's own. Return None for any other name.

    A module in site-packages counts as the user's only with `even_if_installed`.
    """
    source = own_source(name, even_if_installed)
    if source is None:
        return None
    package = current_module(name) if source.stem == "__init__" else current_module(name).rpartition(".")[0]
    text = (_other_sources.get() or {}).get(source)
    return _read(source.read_bytes() if text is None else text, source, package, digest)


@contextmanager
def with_other_sources(texts: Mapping[Path, bytes]) -> Iterator[None]:
    """Have `own_module` read these files as if they held these texts, to find what an earlier version hashed to."""
    token = _other_sources.set(texts)
    try:
        yield
    finally:
        _other_sources.reset(token)


def closure(
    modules: Collection[str], without: Collection[str] = (), read: Callable[[str, bool], Module | None] = own_module
) -> dict[str, str]:
    """Return the digests of these modules and of all that they import, by name, as far as `read` knows them.

    `read` is given a module's name, and whether it is one of `modules`. The modules in `without` are not entered.
    """
    digests: dict[str, str] = {}
    waiting, seen = list(modules), set(without)
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        module = read(name, name in modules)
        if module is None:
            continue
        digests[name] = module.digest
        waiting += module.imports
        if not is_shipped(name):  # a user's package may keep values in its __init__.py; qbench's hold none
            waiting += _parents(name)
    return digests


class UserCode(NamedTuple):
    """The digests of the user's modules by name, and the names in qbench that they import or that a config names."""

    digests: dict[str, str]
    shipped_names: set[str]


def user_code(modules: Collection[str]) -> UserCode:
    """Follow these modules through their imports, and stop wherever they reach qbench or an installed library."""
    shipped_names = set()

    def read(name: str, is_named: bool) -> Module | None:
        if is_shipped(name):
            shipped_names.add(name)
            return None
        return own_module(name, is_named)

    return UserCode(closure(modules, read=read), shipped_names)


def checksum(digests: Mapping[str, Any]) -> str:
    """Combine named digests into one."""
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()


def package_stamp() -> str:
    """Return a value that changes when any of qbench's source files does. It is for caches, and never for a key."""
    return _stamp(paths.PACKAGE)


def own_source(module: str, even_if_installed: bool = False) -> Path | None:
    """Return the file of a module of qbench's or of the user's own, or None."""
    top, *rest = current_module(module).split(".")
    for root in [paths.PACKAGE] if top == "qbench" else _top_level(top, even_if_installed):
        base = root.joinpath(*rest)
        for file in (base / "__init__.py", base.with_suffix(".py")):
            if file.is_file():
                return file
    return None


@cache
def _stamp(package: Path) -> str:
    statuses = {str(file): file.stat() for file in package.rglob("*.py")}
    return checksum({name: (status.st_size, status.st_mtime_ns) for name, status in statuses.items()})


def _top_level(name: str, even_if_installed: bool) -> list[Path]:
    """Return where a top-level module or package lies, without its suffix."""
    if not name or name == "__main__":
        return []
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return []
    if spec is None or (name in sys.stdlib_module_names and _is_standard(spec.origin)):
        return []
    locations = [Path(folder) for folder in spec.submodule_search_locations or []]
    if not locations and spec.has_location:
        locations = [Path(str(spec.origin)).with_suffix("")]
    return [path for path in locations if even_if_installed or not _is_installed(path)]


def _is_installed(path: Path) -> bool:
    return "site-packages" in path.parts or "dist-packages" in path.parts


def _is_standard(origin: str | None) -> bool:
    return origin in (None, "built-in", "frozen") or Path(str(origin)).is_relative_to(sysconfig.get_path("stdlib"))


def _parents(name: str) -> list[str]:
    return [name.rsplit(".", depth)[0] for depth in range(1, name.count(".") + 1)]


def dotted_names(value: Any) -> Iterator[str]:
    """Yield whatever looks like a dotted path in a config."""
    if isinstance(value, Mapping | list):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from dotted_names(entry)
    elif isinstance(value, str) and DOTTED_NAME.fullmatch(value):
        yield value


@cache
def _read(text: bytes, source: Path, package: str, digest: Callable[[bytes], str]) -> Module:
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise UserError(f"{source}, line {error.lineno}: {error.msg}") from error
    return Module(digest(text), list(_imported_names(tree, package)))


def _imported_names(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield every name that may be an imported module. In `from a import b`, both `a` and `a.b` may be."""
    depth = len(package.split(".")) if package else 0
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)
