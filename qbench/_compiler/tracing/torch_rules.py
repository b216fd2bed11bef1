"""Torch's operations as arithmetic on a graph. Each has torch's gradient, at kinks and ties too.

A rule takes the operation's own arguments. One that meets an option it lacks raises `TypeError`.
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from qbench._compiler.tracing import graph as op
from qbench._compiler.tracing.graph import Values


def _truth(x: Any) -> Any:
    return 1 - x.equals(0) if isinstance(x, Values) else float(bool(x))


def truncate(x: Values) -> Values:
    return (x < 0).choose(-(-x).apply(op.FLOOR), x.apply(op.FLOOR))


def _round(x: Values, decimals: int = 0) -> Values:
    if decimals:
        return _round(x * 10.0**decimals) / 10.0**decimals
    low = x.apply(op.FLOOR)
    odd = low - 2 * (low / 2).apply(op.FLOOR)
    return low + (x - low).equals(0.5).choose(odd, x - low > 0.5)


def _sign(x: Values) -> Values:
    return (x > 0) - (x < 0)


def _abs(x: Values) -> Values:
    return x * _sign(x)


def _scaled(x: Any, factor: Any) -> Any:
    return x if factor == 1 else x * factor


def _divide(x: Any, y: Any, rounding_mode: str | None = None) -> Values:
    return {None: lambda q: q, "floor": lambda q: q.apply(op.FLOOR), "trunc": truncate}[rounding_mode](x / y)


def _power(x: Any, y: Any) -> Values:
    if not isinstance(x, Values):
        return y.graph.each(op.POWER, x, y)
    if isinstance(y, Values) or y not in (0.5, 1, 2, 3, 4):
        return x.apply(op.POWER, y)
    return x.apply(op.SQRT) if y == 0.5 else reduce(Values.__mul__, [x] * int(y))


def _clamp(x: Values, low: Any = None, high: Any = None) -> Values:
    x = x if low is None else (x < low).choose(low, x)
    return x if high is None else (x > high).choose(high, x)


def _leaky(x: Values, below: Any) -> Values:
    return (x > 0).choose(x, below)


def _gelu(x: Values, approximate: str = "none") -> Values:
    if approximate == "tanh":
        return x * (0.5 + 0.5 * (math.sqrt(2 / math.pi) * (x + 0.044715 * x * x * x)).apply(op.TANH))
    return x * (0.5 + 0.5 * (x / math.sqrt(2)).apply(op.ERF))


def _softplus(x: Values, beta: float = 1, threshold: float = 20) -> Values:
    return (x * beta > threshold).choose(x, (1 + _clamp(x * beta, None, threshold).apply(op.EXP)).apply(op.LOG) / beta)


def _rows(x: Values, dims: Any) -> Values:
    """With the axes to reduce merged into the last one. A result is reshaped to torch's, so `keepdim` is moot."""
    if not x.shape or dims is None or dims == []:
        return x.moved(np.ravel)
    dims = np.atleast_1d(dims).tolist()
    x = x.moved(np.moveaxis, dims, range(-len(dims), 0))
    return x.moved(np.reshape, (*x.shape[: -len(dims)], -1))


def _columns(rows: Values) -> list[Values]:
    return [rows[..., k] for k in range(rows.shape[-1])]


def _sum(x: Values, dims: Any = None, _keep: bool = False, dtype: Any = None) -> Values:
    return x.graph.dot(_rows(x, dims), 1)


def _mean(x: Values, dims: Any = None, _keep: bool = False, dtype: Any = None) -> Values:
    return _sum(x, dims) / _rows(x, dims).shape[-1]


def _variance(x: Values, dims: Any = None, correction: float | None = None, keepdim: bool = False) -> Values:
    centred = _rows(x, dims) - _mean(x, dims)[..., None]
    return x.graph.dot(centred, centred) / (centred.shape[-1] - (1 if correction is None else correction))


def _root(squares: Values) -> Values:
    """A norm or a deviation, whose slope torch takes to be 0 at 0."""
    zero = squares.equals(0)
    return zero.choose(0, zero.choose(1, squares).apply(op.SQRT))


def _norm(x: Values, order: float = 2, dims: Any = None, _keep: bool = False, dtype: Any = None) -> Values:
    if order == 2:
        return _root(x.graph.dot(_rows(x, dims), _rows(x, dims)))
    if order not in (1, math.inf):
        raise TypeError(order)
    return (_sum if order == 1 else _largest)(_abs(x), dims)


def _largest(x: Values, dims: Any = None, _keep: bool = False) -> Values:
    """Ties share the gradient."""
    rows = _rows(x, dims)
    top = reduce(lambda a, b: a.apply(op.MAX, b), _columns(rows))
    if rows.shape[-1] <= 2:
        return top
    below = rows < top[..., None]
    return _sum(below.choose(0, rows), -1) / (rows.shape[-1] - _sum(below, -1))


def _max(x: Values, dim: int | None = None, _keep: bool = False) -> Any:
    """Along an axis, the first of a tie takes the gradient, and its position is returned too."""
    if dim is None:
        return _largest(x)
    top, *others = _columns(_rows(x, dim))
    position = x.graph.values(np.zeros(top.shape))
    for k, other in enumerate(others, 1):
        keep = (top > other) + top.equals(other) + (1 - top.equals(top))
        top, position = keep.choose(top, other), keep.choose(position, k)
    return top, position


def _min(x: Values, dim: int | None = None, _keep: bool = False) -> Any:
    return -_max(-x) if dim is None else (-(found := _max(-x, dim))[0], found[1])


def _cumulative_sum(x: Values, dim: int, dtype: Any = None) -> Values:
    return Values(x.graph, np.stack([part.numbers for part in accumulate(_columns(_rows(x, dim)))], axis=dim))


def _softmax(x: Values, dim: int, _half: bool = False) -> Values:
    rows = _rows(x, dim)
    powers = (rows - _largest(rows, -1).apply(op.DETACH)[..., None]).apply(op.EXP)
    return (powers / _sum(powers, -1)[..., None]).moved(np.moveaxis, -1, dim)


def _layer_norm(x: Values, shape: list[int], gain: Any, shift: Any, epsilon: float) -> tuple[Values, ...]:
    dims, spread = list(range(-len(shape), 0)), (..., *[None] * len(shape))
    mean, factor = _mean(x, dims), 1 / (_variance(x, dims, 0) + epsilon).apply(op.SQRT)
    x = (x - mean[spread]) * factor[spread]
    return x * (1 if gain is None else gain) + (0 if shift is None else shift), mean, factor


def _product(left: Values, right: Values) -> Values:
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


PLAIN = {"sqrt": op.SQRT, "exp": op.EXP, "tanh": op.TANH, "sigmoid": op.SIGMOID, "sin": op.SIN, "cos": op.COS}
PLAIN |= {"asin": op.ASIN, "acos": op.ACOS, "atan": op.ATAN, "log": op.LOG, "erf": op.ERF, "atan2": op.ATAN2}
PLAIN |= {"floor": op.FLOOR, "lt": op.LESS, "eq": op.EQUAL, "where": op.WHERE, "maximum": op.MAX, "relu": op.RELU}

RULES: dict[str, Callable[..., Any]] = {
    **{name: _plain(operation) for name, operation in PLAIN.items()},
    **dict.fromkeys(("logical_not", "bitwise_not"), lambda x: x.equals(0)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda x, y: _truth(x) * _truth(y)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda x, y: _truth(x) + _truth(y) > 0),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda x, y: 1 - _truth(x).equals(_truth(y))),
    **dict.fromkeys(("sign", "sgn"), _sign),
    **dict.fromkeys(("mm", "bmm"), _product),
    **dict.fromkeys(("mv", "dot"), lambda x, y: x.graph.dot(x, y)),
    **dict.fromkeys(("_softmax", "_safe_softmax"), _softmax),
    "add": lambda x, y, alpha=1: x + _scaled(y, alpha),
    "sub": lambda x, y, alpha=1: x - _scaled(y, alpha),
    "rsub": lambda x, y, alpha=1: y - _scaled(x, alpha),
    "mul": lambda x, y: x * y,
    "div": _divide,
    "floor_divide": lambda x, y: _divide(x, y, "floor"),
    "remainder": lambda x, y: x - y * _divide(x, y, "floor"),
    "fmod": lambda x, y: x - y * _divide(x, y, "trunc"),
    "neg": lambda x: -x,
    "reciprocal": lambda x: 1 / x,
    "rsqrt": lambda x: 1 / x.apply(op.SQRT),
    "pow": _power,
    "abs": _abs,
    "tan": lambda x: x.apply(op.SIN) / x.apply(op.COS),
    "sinh": lambda x: (x.apply(op.EXP) - (-x).apply(op.EXP)) / 2,
    "cosh": lambda x: (x.apply(op.EXP) + (-x).apply(op.EXP)) / 2,
    "expm1": lambda x: x.apply(op.EXP) - 1,
    "log1p": lambda x: (1 + x).apply(op.LOG),
    "log2": lambda x: x.apply(op.LOG) / math.log(2),
    "log10": lambda x: x.apply(op.LOG) / math.log(10),
    "deg2rad": lambda x: x * (math.pi / 180),
    "ceil": lambda x: -(-x).apply(op.FLOOR),
    "trunc": truncate,
    "round": _round,
    "gt": lambda x, y: x > y,
    "ge": lambda x, y: (x > y) + x.equals(y),
    "le": lambda x, y: (x < y) + x.equals(y),
    "ne": lambda x, y: 1 - x.equals(y),
    "isnan": lambda x: 1 - x.equals(x),
    "masked_fill": lambda x, mask, value: mask.choose(value, x),
    "minimum": lambda x, y: -(-x).apply(op.MAX, -y),
    "clamp": _clamp,
    "clamp_min": _clamp,
    "clamp_max": lambda x, high: _clamp(x, None, high),
    "hardtanh": lambda x, low=-1, high=1: ((x > low) * (x < high)).choose(x, _clamp(x, low, high).apply(op.DETACH)),
    "leaky_relu": lambda x, slope=0.01: _leaky(x, x * slope),
    "elu": lambda x, alpha=1, scale=1: _leaky(x, alpha * (_clamp(x, None, 0).apply(op.EXP) - 1)) * scale,
    "silu": lambda x: x * x.apply(op.SIGMOID),
    "gelu": _gelu,
    "softplus": _softplus,
    "sum": _sum,
    "mean": _mean,
    "prod": lambda x, dim=None, _keep=False: reduce(Values.__mul__, _columns(_rows(x, dim))),
    "cumsum": _cumulative_sum,
    "var": _variance,
    "std": lambda *arguments, **options: _root(_variance(*arguments, **options)),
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
