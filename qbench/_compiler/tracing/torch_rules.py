"""Torch's operations as arithmetic on a graph. Each has torch's value and gradient, at kinks and ties too.

A rule takes the operation's own arguments. One that meets an option it lacks raises `TypeError`. A rule takes the same
steps as torch wherever another rounding could change a comparison, leave a function's domain or lose a small result.
tests/compiler/test_torch_rules.py compares every rule with torch.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.graph import Values

_VECTOR_BITS = 256  # of the vectors in which torch adds on x86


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


def _abs(x: Values) -> Values:
    return x * _sign(x) + 0  # adding 0 drops the sign of a zero


def _add(x: Any, y: Any, alpha: float = 1) -> Values:
    """Return `x + alpha * y`, which torch rounds only once."""
    if alpha in (1, -1):
        return x + y if alpha == 1 else x - y
    x, y = _as_values(x, y)
    return x.graph.dot(_stacked([x, y]), [1, alpha])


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
    return value.apply(Op.DETACH).with_slope(
        x, (x > 0).choose(scale, exponent.apply(Op.EXP) * (alpha * scale * input_scale))
    )


def _gelu(x: Values, approximate: str = "none") -> Values:
    if approximate == "tanh":
        return x * (0.5 + 0.5 * (math.sqrt(2 / math.pi) * (x + 0.044715 * x * x * x)).apply(Op.TANH))
    return x * (0.5 + 0.5 * (x / math.sqrt(2)).apply(Op.ERF))


def _softplus(x: Values, beta: float = 1, threshold: float = 20) -> Values:
    scaled = x * beta
    is_linear = scaled > threshold
    value = is_linear.choose(x, scaled.apply(Op.EXP).apply(Op.LOG1P) / beta)
    return value.apply(Op.DETACH).with_slope(x, is_linear.choose(1, scaled.apply(Op.SIGMOID)))


def _rows(x: Values, dims: Any) -> Values:
    """Merge the axes to reduce into the last one. A result is reshaped to torch's, so `keepdim` is moot."""
    if not x.shape or dims is None or dims == []:
        return x.moved(np.ravel)
    dims = np.atleast_1d(dims).tolist()
    x = x.moved(np.moveaxis, dims, range(-len(dims), 0))
    return x.moved(np.reshape, (*x.shape[: -len(dims)], -1))


def _columns(rows: Values) -> list[Values]:
    return [rows[..., k] for k in range(rows.shape[-1])]


def _stacked(columns: list[Values], axis: int = -1) -> Values:
    return Values(columns[0].graph, np.stack(np.broadcast_arrays(*(column.numbers for column in columns)), axis))


def _total(rows: Values) -> Values:
    """Add up each row, for a sum whose last place does not matter."""
    return rows.graph.dot(rows, 1)


def _add_in_order(terms: list[Values]) -> Values:
    graph = terms[0].graph
    if len(terms) == 1 or graph.working_bits != graph.tape_bits:
        return reduce(Values.__add__, terms)
    return _total(_stacked(terms))


def _add_in_fours(terms: list[Values]) -> Values:
    """Add terms in four running sums, of which the first takes what is left over."""
    whole = len(terms) - len(terms) % 4
    parts = [terms[0:whole:4] + terms[whole:], terms[1:whole:4], terms[2:whole:4], terms[3:whole:4]]
    return _add_in_order([_add_in_order(part) for part in parts if part])


def _sum(x: Values, dims: Any = None, _keep: bool = False) -> Values:
    """Add in the order in which torch adds a contiguous row, which decides whether a flat window equals its mean."""
    terms = _columns(_rows(x, dims))
    n_lanes = _VECTOR_BITS // x.graph.working_bits
    whole = len(terms) - len(terms) % n_lanes
    if len(terms) < n_lanes:
        return _add_in_fours(terms) if terms else _total(_rows(x, dims))
    return _add_in_order(terms[whole:] + [_add_in_fours(terms[lane:whole:n_lanes]) for lane in range(n_lanes)])


def _mean(x: Values, dims: Any = None, _keep: bool = False) -> Values:
    return _sum(x, dims) / _rows(x, dims).shape[-1]


def _mean_exact_if_flat(rows: Values) -> Values:
    """Average each row so that equal values give that value, as torch's running mean does."""
    first = rows[..., :1].apply(Op.DETACH)
    return first[..., 0] + _total(rows - first) / rows.shape[-1]


def _mean_square(rows: Values, mean: Values, correction: float) -> Values:
    centred = rows - mean.apply(Op.DETACH)[..., None]  # the slope by the mean is zero
    return rows.graph.dot(centred, centred) / max(0, rows.shape[-1] - correction)


def _variance(
    x: Values, dims: Any = None, correction: float | None = None, keepdim: bool = False, root: bool = False
) -> Values:
    """Take the variance or its `root`. Torch does so in float64, and for a lone row about that row's plain mean."""
    rows = _rows(x, dims)
    plain_mean = _mean(rows, -1) if math.prod(rows.shape[:-1]) == 1 else None
    with x.graph.working_in(64):
        mean = _mean_exact_if_flat(rows) if plain_mean is None else plain_mean
        variance = _mean_square(rows, mean, 1 if correction is None else correction)
        return _root(variance) if root else variance


def _root(squares: Values) -> Values:
    """Take the square root for a norm or a deviation, whose slope torch takes to be 0 at 0."""
    zero = squares.equals(0)
    return zero.choose(0, zero.choose(1, squares).apply(Op.SQRT))


def _norm(x: Values, order: float = 2, dims: Any = None, _keep: bool = False) -> Values:
    if _rows(x, dims).shape[-1] == 1 and order in (1, 2):
        return _abs(x)
    if order == 2:
        return _root(x.graph.dot(_rows(x, dims), _rows(x, dims)))
    if order == 1:
        return _sum(_abs(x), dims)
    if order == math.inf:
        return _largest(_abs(x), dims)
    raise TypeError(order)


def _top(rows: Values) -> Values:
    return reduce(lambda a, b: a.apply(Op.MAX, b), _columns(rows))


def _largest(x: Values, dims: Any = None, _keep: bool = False) -> Values:
    """Take the maximum over some axes, as `amax` does: ties share the gradient."""
    rows = _rows(x, dims)
    top = _top(rows)
    if rows.shape[-1] <= 2:
        return top
    # The mean of the tied values has the right gradient, but not the right value, since it is rounded.
    below = rows < top[..., None]
    mean_of_tied = _total(below.choose(0, rows)) / (rows.shape[-1] - _total(below))
    return top.apply(Op.DETACH).with_slope(mean_of_tied, 1)


def _max(x: Values, dim: int | None = None, _keep: bool = False) -> Any:
    """Take the maximum. Along an axis, the first of a tie takes the gradient, and its position is returned too."""
    if dim is None:
        return _largest(x)
    top, *others = _columns(_rows(x, dim))
    position = x.graph.values(np.zeros(top.shape))
    for k, other in enumerate(others, 1):
        keep = (top > other) + top.equals(other) + (1 - top.equals(top))
        top, position = keep.choose(top, other), keep.choose(position, k)
    return top, position


def _min(x: Values, dim: int | None = None, _keep: bool = False) -> Any:
    if dim is None:
        return -_max(-x)
    top, position = _max(-x, dim)
    return -top, position


def _cumulative_sum(x: Values, dim: int) -> Values:
    with x.graph.working_in(64):  # as torch does
        return _stacked(list(accumulate(_columns(_rows(x, dim)))), dim)


def _softmax(x: Values, dim: int, _half: bool = False) -> Values:
    rows = _rows(x, dim)
    powers = (rows - _top(rows).apply(Op.DETACH)[..., None]).apply(Op.EXP)
    return (powers / _total(powers)[..., None]).moved(np.moveaxis, -1, dim)


def _safe_softmax(x: Values, dim: int) -> Values:
    """Take the softmax, or zeros for a row that is all minus infinity."""
    is_masked = _top(_rows(x, dim)).equals(-math.inf).moved(np.expand_dims, dim)
    return is_masked.choose(0, _softmax(is_masked.choose(0, x), dim))


def _layer_norm(x: Values, shape: list[int], gain: Any, shift: Any, epsilon: float) -> tuple[Values, ...]:
    dims = list(range(-len(shape), 0))
    spread = (..., *[None] * len(shape))
    mean = _mean_exact_if_flat(_rows(x, dims))
    factor = 1 / (_mean_square(_rows(x, dims), mean, 0) + epsilon).apply(Op.SQRT)
    x = (x - mean[spread]) * factor[spread]
    return x * (1 if gain is None else gain) + (0 if shift is None else shift), mean, factor


def _product(left: Values, right: Values) -> Values:
    """Multiply matrices, or batches of them."""
    return left.graph.dot(left[..., None, :], right.moved(np.swapaxes, -1, -2)[..., None, :, :])


def _convolve(x: Values, weight: Values, bias: Any, stride: Any, padding: Any, dilation: Any, *options: Any) -> Values:
    if options != (False, [0], 1):
        raise TypeError("a convolution that is not plain and one-dimensional")
    padded = np.pad(x.numbers, [(0, 0), (0, 0), padding * 2], constant_values=x.graph.constant(0))
    patches = np.lib.stride_tricks.sliding_window_view(padded, (weight.shape[2] - 1) * dilation[0] + 1, axis=2)
    columns = _rows(Values(x.graph, patches[:, :, :: stride[0], :: dilation[0]]), [1, 3])
    result = x.graph.dot(_rows(weight, [1, 2])[:, None], columns[:, None])
    return result if bias is None else result + bias[:, None]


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
    **dict.fromkeys(("mm", "bmm"), _product),
    **dict.fromkeys(("mv", "dot"), lambda x, y: x.graph.dot(x, y)),
    "_softmax": _softmax,
    "_safe_softmax": _safe_softmax,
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
    "abs": _abs,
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
    "sum": _sum,
    "mean": _mean,
    "prod": lambda x, dim=None, _keep=False: reduce(Values.__mul__, _columns(_rows(x, dim))),
    "cumsum": _cumulative_sum,
    "var": _variance,
    "std": partial(_variance, root=True),
    "linalg_vector_norm": _norm,
    "amax": _largest,
    "amin": lambda x, *arguments: -_largest(-x, *arguments),
    "max": _max,
    "min": _min,
    "any": lambda x, *arguments: _sum(_truth(x), *arguments) > 0,
    "all": lambda x, *arguments: _sum(x.equals(0), *arguments).equals(0),
    "native_layer_norm": _layer_norm,
    "addmm": lambda bias, x, y: _product(x, y) + bias,
    "convolution": _convolve,
}
