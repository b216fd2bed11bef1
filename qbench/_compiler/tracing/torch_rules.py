"""Torch's operations as arithmetic on a graph. Each has torch's gradient, at kinks and ties too.

A rule takes the operation's own arguments. One that meets an option it lacks raises `TypeError`.
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.graph import Values


def _truth(x: Any) -> Any:
    """Return 1 where a value is not zero, and 0 where it is."""
    return 1 - x.equals(0) if isinstance(x, Values) else float(bool(x))


def truncate(x: Values) -> Values:
    """Round towards zero."""
    return (x < 0).choose(-(-x).apply(Op.FLOOR), x.apply(Op.FLOOR))


def _round(x: Values, decimals: int = 0) -> Values:
    """Round to the nearest, and a tie to the even neighbour."""
    if decimals:
        return _round(x * 10.0**decimals) / 10.0**decimals
    low = x.apply(Op.FLOOR)
    odd = low - 2 * (low / 2).apply(Op.FLOOR)
    return low + (x - low).equals(0.5).choose(odd, x - low > 0.5)


def _sign(x: Values) -> Values:
    return (x > 0) - (x < 0)


def _abs(x: Values) -> Values:
    return x * _sign(x)


def _scaled(x: Any, factor: Any) -> Any:
    return x if factor == 1 else x * factor


def _divide(x: Any, y: Any, rounding_mode: str | None = None) -> Values:
    quotient = x / y
    if rounding_mode == "floor":
        return quotient.apply(Op.FLOOR)
    if rounding_mode == "trunc":
        return truncate(quotient)
    return quotient


def _power(x: Any, y: Any) -> Values:
    if not isinstance(x, Values):
        return y.graph.each(Op.POWER, x, y)
    if isinstance(y, Values) or y not in (0.5, 1, 2, 3, 4):
        return x.apply(Op.POWER, y)
    return x.apply(Op.SQRT) if y == 0.5 else reduce(Values.__mul__, [x] * int(y))


def _clamp(x: Values, low: Any = None, high: Any = None) -> Values:
    if low is not None:
        x = (x < low).choose(low, x)
    if high is not None:
        x = (x > high).choose(high, x)
    return x


def _leaky(x: Values, below: Any) -> Values:
    """Keep `x` where it is positive, and take `below` elsewhere."""
    return (x > 0).choose(x, below)


def _gelu(x: Values, approximate: str = "none") -> Values:
    if approximate == "tanh":
        return x * (0.5 + 0.5 * (math.sqrt(2 / math.pi) * (x + 0.044715 * x * x * x)).apply(Op.TANH))
    return x * (0.5 + 0.5 * (x / math.sqrt(2)).apply(Op.ERF))


def _softplus(x: Values, beta: float = 1, threshold: float = 20) -> Values:
    return (x * beta > threshold).choose(x, (1 + _clamp(x * beta, None, threshold).apply(Op.EXP)).apply(Op.LOG) / beta)


def _rows(x: Values, dims: Any) -> Values:
    """Merge the axes to reduce into the last one. A result is reshaped to torch's, so `keepdim` is moot."""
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
    """Take the square root for a norm or a deviation, whose slope torch takes to be 0 at 0."""
    zero = squares.equals(0)
    return zero.choose(0, zero.choose(1, squares).apply(Op.SQRT))


def _norm(x: Values, order: float = 2, dims: Any = None, _keep: bool = False, dtype: Any = None) -> Values:
    if order == 2:
        return _root(x.graph.dot(_rows(x, dims), _rows(x, dims)))
    if order == 1:
        return _sum(_abs(x), dims)
    if order == math.inf:
        return _largest(_abs(x), dims)
    raise TypeError(order)


def _largest(x: Values, dims: Any = None, _keep: bool = False) -> Values:
    """Take the maximum over some axes, as `amax` does: ties share the gradient."""
    rows = _rows(x, dims)
    top = reduce(lambda a, b: a.apply(Op.MAX, b), _columns(rows))
    if rows.shape[-1] <= 2:
        return top
    below = rows < top[..., None]
    return _sum(below.choose(0, rows), -1) / (rows.shape[-1] - _sum(below, -1))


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


def _cumulative_sum(x: Values, dim: int, dtype: Any = None) -> Values:
    return Values(x.graph, np.stack([part.numbers for part in accumulate(_columns(_rows(x, dim)))], axis=dim))


def _softmax(x: Values, dim: int, _half: bool = False) -> Values:
    rows = _rows(x, dim)
    powers = (rows - _largest(rows, -1).apply(Op.DETACH)[..., None]).apply(Op.EXP)
    return (powers / _sum(powers, -1)[..., None]).moved(np.moveaxis, -1, dim)


def _layer_norm(x: Values, shape: list[int], gain: Any, shift: Any, epsilon: float) -> tuple[Values, ...]:
    dims = list(range(-len(shape), 0))
    spread = (..., *[None] * len(shape))
    mean = _mean(x, dims)
    factor = 1 / (_variance(x, dims, 0) + epsilon).apply(Op.SQRT)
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
PLAIN |= {"asin": Op.ASIN, "acos": Op.ACOS, "atan": Op.ATAN, "log": Op.LOG, "erf": Op.ERF, "atan2": Op.ATAN2}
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
    "rsqrt": lambda x: 1 / x.apply(Op.SQRT),
    "pow": _power,
    "abs": _abs,
    "tan": lambda x: x.apply(Op.SIN) / x.apply(Op.COS),
    "sinh": lambda x: (x.apply(Op.EXP) - (-x).apply(Op.EXP)) / 2,
    "cosh": lambda x: (x.apply(Op.EXP) + (-x).apply(Op.EXP)) / 2,
    "expm1": lambda x: x.apply(Op.EXP) - 1,
    "log1p": lambda x: (1 + x).apply(Op.LOG),
    "log2": lambda x: x.apply(Op.LOG) / math.log(2),
    "log10": lambda x: x.apply(Op.LOG) / math.log(10),
    "deg2rad": lambda x: x * (math.pi / 180),
    "ceil": lambda x: -(-x).apply(Op.FLOOR),
    "trunc": truncate,
    "round": _round,
    "gt": lambda x, y: x > y,
    "ge": lambda x, y: (x > y) + x.equals(y),
    "le": lambda x, y: (x < y) + x.equals(y),
    "ne": lambda x, y: 1 - x.equals(y),
    "isnan": lambda x: 1 - x.equals(x),
    "masked_fill": lambda x, mask, value: mask.choose(value, x),
    "minimum": lambda x, y: -(-x).apply(Op.MAX, -y),
    "clamp": _clamp,
    "clamp_min": _clamp,
    "clamp_max": lambda x, high: _clamp(x, None, high),
    "hardtanh": lambda x, low=-1, high=1: ((x > low) * (x < high)).choose(x, _clamp(x, low, high).apply(Op.DETACH)),
    "leaky_relu": lambda x, slope=0.01: _leaky(x, x * slope),
    "elu": lambda x, alpha=1, scale=1: _leaky(x, alpha * (_clamp(x, None, 0).apply(Op.EXP) - 1)) * scale,
    "silu": lambda x: x * x.apply(Op.SIGMOID),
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
