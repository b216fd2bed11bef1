"""Torch's operations as arithmetic on a graph. Each has torch's value and gradient, at kinks and ties too.

A rule takes the operation's own arguments. One that meets an option it lacks raises `TypeError`. A rule takes the same
steps as torch wherever another rounding could change a comparison, leave a function's domain or lose a small result.
The elementwise rules are here, and the others in `axis_rules.py`. tests/compiler/test_torch_rules.py compares every
rule with torch.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.axis_rules import AXIS_RULES
from qbench._compiler.tracing.graph import Values, stacked


def _truth(x: Any) -> Any:
    """Return 1 where a value is not zero, and 0 where it is."""
    return 1 - x.equals(0) if isinstance(x, Values) else float(bool(x))


def truncate(x: Values) -> Values:
    """Round towards zero."""
    return (x < 0).choose(-(-x).apply(Op.FLOOR), x.apply(Op.FLOOR))


def _round(x: Values, decimals: int = 0) -> Values:
    """Round to the nearest, and a tie to the even neighbour."""
    scale = 10.0 ** abs(decimals)
    if decimals < 0:
        return (x / scale).apply(Op.ROUND) * scale
    return (x * scale).apply(Op.ROUND) / scale if decimals else x.apply(Op.ROUND)


def _sign(x: Values) -> Values:
    return (x > 0) - (x < 0)


def _add(x: Any, y: Any, alpha: float = 1) -> Values:
    """Return `x + alpha * y`, which torch rounds only once."""
    if alpha in (1, -1):
        return x + y if alpha == 1 else x - y
    x, y = _as_values(x, y)
    return x.graph.dot(stacked([x, y]), [1, alpha])


def _as_values(x: Any, y: Any) -> tuple[Values, Values]:
    """Turn the one of two operands that may be a Python number into a constant."""
    graph = (x if isinstance(x, Values) else y).graph
    return graph.values(x), graph.values(y)


def _divide(x: Any, y: Any, rounding_mode: str | None = None) -> Values:
    if rounding_mode == "floor":
        return _floor_divide(x, y)
    return truncate(x / y) if rounding_mode == "trunc" else x / y


def _differs_in_sign(rest: Values, divisor: Values) -> Values:
    return _truth(rest) * _truth((rest < 0) - (divisor < 0))


def _floor_divide(x: Any, y: Any) -> Values:
    """Divide as Python's `//` does. The floor of `x / y` would be one too high where that is rounded up to a whole."""
    x, y = _as_values(x, y)
    rest = x.apply(Op.FMOD, y)
    quotient = (x - rest) / y - _differs_in_sign(rest, y)
    low = quotient.apply(Op.FLOOR)
    whole = quotient.choose(low + (quotient - low > 0.5), x / y * 0)
    return y.choose(whole, x / y).apply(Op.DETACH)


def _fmod(x: Any, y: Any) -> Values:
    x, y = _as_values(x, y)
    return x.apply(Op.FMOD, y).with_slope(x, 1).with_slope(y, -truncate(x / y))


def _remainder(x: Any, y: Any) -> Values:
    x, y = _as_values(x, y)
    rest = x.apply(Op.FMOD, y)
    rest = _differs_in_sign(rest, y).choose(rest + y.apply(Op.DETACH), rest)
    return rest.with_slope(x, 1).with_slope(y, -_floor_divide(x, y))


def _power(x: Any, y: Any) -> Values:
    has_formula = not isinstance(y, Values) and y in (0.5, 1, 2, 3, -0.5, -1, -2)  # in torch too
    if has_formula:
        power = x.apply(Op.SQRT) if abs(y) == 0.5 else reduce(Values.__mul__, [x] * int(abs(y)))
        if y > 0:
            return power
    x, y = _as_values(x, y)
    power = (1 / power).apply(Op.DETACH) if has_formula else x.apply(Op.POWER, y)
    by_base = y.choose(y * x.apply(Op.POWER, y - 1), 0)
    by_exponent = (_truth(x) + (y < 0)).choose(power * x.apply(Op.LOG), 0)
    return power.with_slope(x, by_base).with_slope(y, by_exponent)


def _tan(x: Values) -> Values:
    tangent = x.apply(Op.TAN)
    return tangent.with_slope(x, 1 + tangent * tangent)


def _atan2(y: Values, x: Values) -> Values:
    squares = y * y + x * x
    inverse = squares.choose(1 / squares, 0)
    return y.apply(Op.ATAN2, x).with_slope(y, x * inverse).with_slope(x, -y * inverse)


def _expm1(x: Values) -> Values:
    result = x.apply(Op.EXPM1)
    return result.with_slope(x, result + 1)


def _clamp_min(x: Values, low: Any) -> Values:
    clamped = (x < low).choose(low, x)
    return _is_nan(low).choose(math.nan, clamped) if isinstance(low, Values) else clamped


def _clamp_max(x: Values, high: Any) -> Values:
    clamped = (x > high).choose(high, x)
    return _is_nan(high).choose(math.nan, clamped) if isinstance(high, Values) else clamped


def _clamp(x: Values, low: Any = None, high: Any = None) -> Values:
    if low is None or high is None:
        return _clamp_max(x, high) if low is None else _clamp_min(x, low)
    if isinstance(low, Values):  # below bounds that are equal, torch gives neither of them a gradient
        low = low.equals(high).choose(low.apply(Op.DETACH), low)
    return _clamp_max(_clamp_min(x, low), high)


def _is_nan(x: Values) -> Values:
    return x.equals(x).equals(0)


def _elu(x: Values, alpha: float = 1, scale: float = 1, input_scale: float = 1) -> Values:
    exponent = x * input_scale
    value = (x > 0).choose(x * scale, exponent.apply(Op.EXPM1) * (alpha * scale))
    slope = (x > 0).choose(scale, exponent.apply(Op.EXP) * (alpha * scale * input_scale))
    return value.apply(Op.DETACH).with_slope(x, slope)


def _gelu(x: Values, approximate: str = "none") -> Values:
    if approximate == "tanh":
        return x * (0.5 + 0.5 * (math.sqrt(2 / math.pi) * (x + 0.044715 * x * x * x)).apply(Op.TANH))
    return x * (0.5 + 0.5 * (x / math.sqrt(2)).apply(Op.ERF))


def _softplus(x: Values, beta: float = 1, threshold: float = 20) -> Values:
    scaled = x * beta
    is_linear = scaled > threshold
    value = is_linear.choose(x, scaled.apply(Op.EXP).apply(Op.LOG1P) / beta)
    return value.apply(Op.DETACH).with_slope(x, is_linear.choose(1, scaled.apply(Op.SIGMOID)))


def _plain(operation: int) -> Callable[..., Values]:
    return lambda x, *others: x.apply(operation, *others)


# The operations that are one instruction each.
PLAIN = {"sqrt": Op.SQRT, "exp": Op.EXP, "tanh": Op.TANH, "sigmoid": Op.SIGMOID, "sin": Op.SIN, "cos": Op.COS}
PLAIN |= {"asin": Op.ASIN, "acos": Op.ACOS, "atan": Op.ATAN, "log": Op.LOG, "erf": Op.ERF}
PLAIN |= {"floor": Op.FLOOR, "lt": Op.LESS, "eq": Op.EQUAL, "where": Op.WHERE, "maximum": Op.MAX, "relu": Op.RELU}

# By the names of torch's basic operations, those of `torch.ops.aten`.
RULES: dict[str, Callable[..., Any]] = {
    **{name: _plain(operation) for name, operation in PLAIN.items()},
    **dict.fromkeys(("logical_not", "bitwise_not"), lambda x: x.equals(0)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda x, y: _truth(x) * _truth(y)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda x, y: _truth(x) + _truth(y) > 0),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda x, y: 1 - _truth(x).equals(_truth(y))),
    **dict.fromkeys(("sign", "sgn"), _sign),
    "add": _add,
    "sub": lambda x, y, alpha=1: _add(x, y, -alpha),
    "rsub": lambda x, y, alpha=1: _add(y, x, -alpha),
    "mul": lambda x, y: x * y,
    "div": _divide,
    "floor_divide": _floor_divide,
    "remainder": _remainder,
    "fmod": _fmod,
    "neg": lambda x: -x,
    "reciprocal": lambda x: 1 / x,
    "rsqrt": lambda x: 1 / x.apply(Op.SQRT),
    "pow": _power,
    "abs": abs,
    "tan": _tan,
    "atan2": _atan2,
    "sinh": lambda x: x.apply(Op.SINH).with_slope(x, x.apply(Op.COSH)),
    "cosh": lambda x: x.apply(Op.COSH).with_slope(x, x.apply(Op.SINH)),
    "expm1": _expm1,
    "log1p": lambda x: x.apply(Op.LOG1P).with_slope(x, 1 / (x + 1)),
    "log2": lambda x: x.apply(Op.LOG2).with_slope(x, 1 / (x * math.log(2))),
    "log10": lambda x: x.apply(Op.LOG10).with_slope(x, 1 / (x * math.log(10))),
    "deg2rad": lambda x: x * (math.pi / 180),
    "ceil": lambda x: -(-x).apply(Op.FLOOR),
    "trunc": truncate,
    "round": _round,
    "gt": lambda x, y: x > y,
    "ge": lambda x, y: (x > y) + x.equals(y),
    "le": lambda x, y: (x < y) + x.equals(y),
    "ne": lambda x, y: 1 - x.equals(y),
    "isnan": _is_nan,
    "masked_fill": lambda x, mask, value: mask.choose(value, x),
    "minimum": lambda x, y: -(-x).apply(Op.MAX, -y),
    "clamp": _clamp,
    "clamp_min": _clamp_min,
    "clamp_max": _clamp_max,
    "hardtanh": lambda x, low=-1, high=1: ((x > low) * (x < high)).choose(x, _clamp(x, low, high).apply(Op.DETACH)),
    "leaky_relu": lambda x, slope=0.01: (x > 0).choose(x, x * slope),
    "elu": _elu,
    "silu": lambda x: x * x.apply(Op.SIGMOID),
    "gelu": _gelu,
    "softplus": _softplus,
    **AXIS_RULES,
}
