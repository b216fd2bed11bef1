"""Tells whether two versions of a module differ only in some functions, and in what those alone use."""

import ast
import re
from collections.abc import Collection, Iterable

from qbench.system._source_digest import stable_digest

# Code that has one of these words may find a function by a name that it works out as it runs.
LOOKUPS = {"globals", "locals", "vars", "eval", "exec", "modules", "import_module", "locate", "__dict__", "__getattr__"}


def is_same_apart_from(functions: Collection[str], versions: tuple[bytes, bytes], used: Collection[str]) -> bool:
    """Tell whether two sources do the same once these functions, and their helpers, constants and imports, are removed.

    A name is not removed if the rest of either version mentions it, or if it is among those `used` from outside.
    Any other function that nothing uses is removed too, unless the code may look functions up by name.
    """
    try:
        bodies = [_statements(ast.parse(source)) for source in versions]
    except (SyntaxError, ValueError):
        return False
    statements = [*bodies[0], *bodies[1]]
    definitions = [statement for statement in statements if _defined_name(statement)]
    defined = {statement.name for statement in definitions if isinstance(statement, ast.FunctionDef)}
    may_look_up = "getattr" in used or not LOOKUPS.isdisjoint({*used, *defined, *_mentioned(statements)})
    of_functions = _with_what_they_use({*functions} if may_look_up else {*functions, *defined}, definitions)
    rest = [statement for statement in statements if _defined_name(statement) not in of_functions]
    removed = of_functions - _with_what_they_use({*used, *_mentioned(rest)}, definitions)

    digests = set()
    for body in bodies:
        kept = [statement for statement in body if _defined_name(statement) not in removed]
        digests.add(stable_digest(ast.unparse(ast.Module(kept, [])).encode()))
    return len(digests) == 1


def _statements(module: ast.Module) -> list[ast.stmt]:
    """Return a module's statements, with one for each name that is imported."""
    statements: list[ast.stmt] = []
    for statement in module.body:
        if isinstance(statement, ast.Import):
            statements += [ast.Import([alias]) for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            statements += [ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names]
        else:
            statements.append(statement)
    return statements


def _defined_name(statement: ast.stmt) -> str | None:
    """Return the name that a statement defines, or None if it may do more than define one."""
    match statement:
        case ast.FunctionDef(name=name, decorator_list=[]):
            return name
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]):
            return alias.asname or alias.name.partition(".")[0]
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            calls = [ast.unparse(node.func) for node in ast.walk(value) if isinstance(node, ast.Call)]
            return name if set(calls) <= {"Metric", "qbench.Metric"} else None
    return None


def _with_what_they_use(names: set[str], definitions: list[ast.stmt]) -> set[str]:
    """Return these names, with every name that their definitions mention, and so on."""
    while True:
        more = _mentioned(statement for statement in definitions if _defined_name(statement) in names)
        if more <= names:
            return names
        names = names | more


def _mentioned(statements: Iterable[ast.stmt]) -> set[str]:
    """Return the names that statements use, also as attributes or in a string that is a dotted path."""
    names = set()
    for statement in statements:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                names.add(node.id)
            elif isinstance(node, ast.Attribute):
                names.add(node.attr)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and re.fullmatch(r"[\w.]+", node.value):
                names.update(node.value.split("."))
    return names
