"""The source of qbench's and the user's own modules, followed through their imports. Nothing is imported."""

import ast
import hashlib
import importlib.util
import json
import re
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qbench import paths
from qbench.errors import UserError
from qbench.system.moves import current_module

DOTTED_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)+")


class Module(NamedTuple):
    """`digest` leaves out comments, docstrings, layout and error messages."""

    digest: str
    imports: list[str]


def named_modules(value: Any) -> list[str]:
    """The modules of whatever looks like a dotted path in a config."""
    return sorted({name.rpartition(".")[0] for name in _dotted_names(value)})


def own_module(name: str, even_if_installed: bool) -> Module | None:
    source = own_source(name, even_if_installed)
    if source is None:
        return None
    package = current_module(name) if source.stem == "__init__" else current_module(name).rpartition(".")[0]
    return _read(source.read_bytes(), source, package)


def closure(
    modules: Collection[str], without: Collection[str] = (), read: Callable[[str, bool], Module | None] = own_module
) -> dict[str, str]:
    """The digests of these modules and of their imports, as far as those are qbench's or the user's own."""
    digests: dict[str, str] = {}
    waiting, seen = list(modules), set(without)
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            if module := read(name, name in modules):
                digests[name] = module.digest
                # A user's package may keep values in its __init__.py; qbench's hold none.
                waiting += [*module.imports, *([] if is_shipped(name) else _parents(name))]
    return digests


def checksum(digests: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()


def is_shipped(module: str) -> bool:
    return module.partition(".")[0] == "qbench"


def own_source(module: str, even_if_installed: bool = False) -> Path | None:
    top, *rest = current_module(module).split(".")
    roots = [paths.PACKAGE] if top == "qbench" else _top_level(top, even_if_installed)
    bases = [root.joinpath(*rest) for root in roots]
    files = (path for base in bases for path in (base / "__init__.py", base.with_suffix(".py")))
    return next(filter(Path.is_file, files), None)


def _top_level(name: str, even_if_installed: bool) -> list[Path]:
    """Where a top-level module or package lies, without its suffix."""
    try:
        spec = importlib.util.find_spec(name) if name and name != "__main__" else None
    except ValueError:
        return []
    if spec is None or (name in sys.stdlib_module_names and _is_standard(spec.origin)):
        return []
    folders = [Path(folder) for folder in spec.submodule_search_locations or []]
    locations = folders or ([Path(str(spec.origin)).with_suffix("")] if spec.has_location else [])
    return [path for path in locations if even_if_installed or not {"site-packages", "dist-packages"} & {*path.parts}]


def _is_standard(origin: str | None) -> bool:
    return origin in (None, "built-in", "frozen") or Path(str(origin)).is_relative_to(sysconfig.get_path("stdlib"))


def _parents(name: str) -> list[str]:
    return [name.rsplit(".", depth)[0] for depth in range(1, name.count(".") + 1)]


def _dotted_names(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _dotted_names(entry)
    elif isinstance(value, str) and DOTTED_NAME.fullmatch(value):
        yield value


@cache
def _read(text: bytes, source: Path, package: str) -> Module:
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise UserError(f"{source}, line {error.lineno}: {error.msg}") from error
    reader = _WithoutProse(package)
    return Module(hashlib.sha256(ast.unparse(reader.visit(tree)).encode()).hexdigest(), reader.imports)


class _WithoutProse(ast.NodeTransformer):
    """Rewording a docstring or an error message is no reason to train again. Imports are noted on the way."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.imports: list[str] = []

    def visit_Import(self, node: ast.Import) -> ast.AST:
        self.imports += [alias.name for alias in node.names]
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if node.level <= len(self.package.split(".")) * bool(self.package):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), self.package)
            self.imports += [base, *(f"{base}.{alias.name}" for alias in node.names)]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(exc=node.exc.func) if isinstance(node.exc, ast.Call) else node
