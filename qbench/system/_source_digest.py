"""Hashes Python source by what it does. Comments, docstrings, layout and error messages are left out.

This file imports only the standard library, so that the tests can run it under every Python that is installed.
"""

import ast
import hashlib
import json
from typing import Any


def stable_digest(source: bytes) -> str:
    """Return a digest of the source that is the same on every version of Python."""
    return hashlib.sha256(json.dumps(_plain(ast.parse(source))).encode()).hexdigest()


def legacy_digest(source: bytes) -> str:
    """Return the digest that the first two releases stored. It uses `ast.unparse`, whose text varies by version."""
    return hashlib.sha256(ast.unparse(_LegacyWithoutProse().visit(ast.parse(source))).encode()).hexdigest()


def _plain(node: Any) -> Any:
    """Turn a syntax tree into lists, dicts and text. Neither `ast.dump` nor `ast.unparse` is the same everywhere."""
    if isinstance(node, list):
        return [_plain(entry) for entry in node if not _is_docstring(entry)]
    if isinstance(node, ast.Constant):
        # ascii(), since what repr() escapes depends on the version of Unicode. Long integers convert only as hex.
        return hex(node.value) if type(node.value) is int else ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return {"f-string": _plain(_merged_text(node.values))}
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
        node.exc.args = [argument for argument in node.exc.args if not _is_text(argument)]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _plain(value) for name, value in sorted(ast.iter_fields(node))}
    # Newer versions add fields, such as `type_params`, which are empty in code that older ones can read.
    return [type(node).__name__, {name: value for name, value in fields.items() if value not in (None, [])}]


def _merged_text(parts: list[ast.expr]) -> list[ast.expr]:
    """Join the neighbouring pieces of an f-string's text and drop empty ones, where the parsers differ."""
    merged: list[ast.expr] = []
    for part in parts:
        if not isinstance(part, ast.Constant):
            merged.append(part)
        elif merged and isinstance(merged[-1], ast.Constant):
            merged[-1] = ast.Constant(f"{merged[-1].value!s}{part.value!s}")
        elif part.value:
            merged.append(part)
    return merged


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


class _LegacyWithoutProse(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(exc=node.exc.func) if isinstance(node.exc, ast.Call) else node
