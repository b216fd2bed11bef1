"""A run's key: a hash of its config, its data and the code that computes it."""

import ast
import hashlib
import importlib.util
import json
import re
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.errors import UserError
from qbench.fitting.building import supplied_parts
from qbench.fitting.search_space import search_space

Config = dict[str, Any]

# These carry results about, and cannot change one.
PLUMBING = {
    "qbench",
    "qbench.system.atomic",
    "qbench.errors",
    "qbench.quantum.fast.jit",
    "qbench.system.lookup",
    "qbench.paths",
}
KEYS_WITHOUT_EFFECT = {"dataset": ("experiment",), "trainer": ("checkpoint_seconds",), "backend": ("max_qubits",)}
DOTTED_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)+")


def effective_config(config: Config) -> Config:
    """The config without the parts that this run ignores: persistence has no seed, an MLP no back end."""
    tuned = bool(config["protocol"]["trials"] and search_space(config))
    used = {"dataset", "model", "protocol", "evaluation", *supplied_parts(config["model"]), *["seed"] * tuned}
    kept = {group: value for group, value in config.items() if group in used}
    for group in used - {"seed"}:
        ignored = (*KEYS_WITHOUT_EFFECT.get(group, ()), *(() if tuned else ("search", "while_tuning")))
        kept[group] = {key: value for key, value in config[group].items() if key not in ignored}
    return kept


def run_key(config: Config, data_checksum: str, code: str | None = None) -> str:
    """`code` is the config's `code_checksum`, for a caller that has it already."""
    described = [effective_config(config), data_checksum, code or code_checksum(config)]
    return hashlib.sha256(json.dumps(described, sort_keys=True, default=str).encode()).hexdigest()[:24]


def code_checksum(config: Config) -> str:
    """Covers the pipeline, whatever the model, trainer and back end configs name, and all that those import.

    Readers are covered by the data checksum, and installed libraries are logged but not hashed.
    """
    effective = effective_config(config)
    named = _dotted_names([effective.get(group) for group in ("model", "trainer", "backend")])
    return modules_checksum("qbench.fitting.pipeline", *sorted({name.rpartition(".")[0] for name in named}))


def modules_checksum(*modules: str) -> str:
    """A hash of these modules and of their imports, as far as those are qbench's or the user's own."""
    digests: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in digests and name not in PLUMBING and (source := _own_source(name, name in modules)):
            package = name if source.stem == "__init__" else name.rpartition(".")[0]
            digests[name], imports = _read_module(source, source.stat().st_mtime_ns, package)
            # A user's package may keep values in its __init__.py; qbench's hold none.
            waiting += imports if name.startswith("qbench") or "." not in name else [*imports, name.rpartition(".")[0]]
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()


def _dotted_names(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _dotted_names(entry)
    elif isinstance(value, str) and DOTTED_NAME.fullmatch(value):
        yield value


def _own_source(module: str, named_in_config: bool) -> Path | None:
    top, *rest = module.split(".")
    root = paths.PACKAGE if top == "qbench" else _top_level(top, named_in_config, tuple(sys.path))
    if root is None:
        return None
    base = root.joinpath(*rest)
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


@cache
def _top_level(name: str, even_if_installed: bool, _search_path: tuple[str, ...]) -> Path | None:
    """Where a top-level module or package lies, without its suffix. It is not imported."""
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return None
    if spec is None or not (spec.has_location or spec.submodule_search_locations):
        return None
    folders = list(spec.submodule_search_locations or [])
    location = Path(folders[0]) if folders else Path(str(spec.origin)).with_suffix("")
    installed = "site-packages" in location.parts or "dist-packages" in location.parts
    if location.is_relative_to(sysconfig.get_path("stdlib")) and not installed:
        return None
    return None if installed and not even_if_installed else location


@cache
def _read_module(source: Path, _modified: int, package: str) -> tuple[str, list[str]]:
    try:
        tree = ast.parse(source.read_bytes())
    except SyntaxError as error:
        raise UserError(f"{source}, line {error.lineno}: {error.msg}") from error
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package.split(".")) * bool(package):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            imports += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return hashlib.sha256(ast.unparse(_WithoutProse().visit(tree)).encode()).hexdigest(), imports


class _WithoutProse(ast.NodeTransformer):
    """Rewording a docstring or an error message is no reason to train again."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(exc=node.exc.func) if isinstance(node.exc, ast.Call) else node
