"""The revisions that some of a user's code brings into a run's key, so that only those runs are trained again.

Commit 897b02c compiled a few operations to other numbers than torch and PennyLane give, and ignored the `diff_method`
of a circuit with a gate of the user's own. It also showed a `HistoryModel` its delayed inputs without their delay.
None of qbench's own models was affected. A stored run is planned without importing its code, so the source is searched.
"""

import ast
from collections.abc import Iterator

from qbench._runs.key import named_code, revisions
from qbench.config.schema import RunConfig
from qbench.system.sources import own_source, user_code

CORRECTED_NAMES = frozenset(
    """
    max min amax amin remainder fmod floor_divide rounding_mode clamp clip log1p expm1 sinh log2 log10 softplus Softplus
    double float64 long int32 int64 byte char short uint8 int8 int16 normalize pad_with pow Pow Controlled
    """.split()  # noqa: SIM905
)


def own_code_revisions(config: RunConfig) -> dict[str, int]:
    """Return the revisions to add to a run's `effective_config`. Most runs have none."""
    found = {}
    may_compile = not revisions(config).keys().isdisjoint({"simulator", "trainer"})
    if may_compile and any(map(_may_be_corrected, _syntax_nodes(config))):
        found["compiled_operations"] = 2
    if any(config.dataset.delays.values()) and any(map(_may_read_histories, _syntax_nodes(config))):
        found["delayed_histories"] = 2
    return found


def _syntax_nodes(config: RunConfig) -> Iterator[ast.AST]:
    for module in user_code(named_code(config)).digests:
        if source := own_source(module, even_if_installed=True):
            yield from ast.walk(ast.parse(source.read_bytes()))


def _may_read_histories(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and node.name in ("forecast", "fit_histories")


def _may_be_corrected(node: ast.AST) -> bool:
    match node:
        case ast.Attribute(attr=name) | ast.alias(name=name) | ast.keyword(arg=name):
            return name in CORRECTED_NAMES
        case ast.FunctionDef(name="matrix" | "compute_matrix"):
            return True
        case ast.Mod() | ast.FloorDiv():
            return True
        case ast.BinOp(op=ast.Pow(), right=exponent):  # which may be a gate's
            return not (isinstance(exponent, ast.Constant) and isinstance(exponent.value, int))
    return False
