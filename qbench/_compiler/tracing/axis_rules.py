"""Rules for torch's operations along axes: reductions, normalisations and matrix products. See `torch_rules.py`."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import numpy as np

from qbench._compiler.opcodes import Op
from qbench._compiler.tracing.graph import Values, stacked

_VECTOR_BITS = 256  # of the vectors in which torch adds on x86


def _rows(x: Values, dims: Any) -> Values:
    """Merge the axes to reduce into the last one. A result is reshaped to torch's, so `keepdim` is moot."""
    if not x.shape or dims is None or dims == []:
        return x.moved(np.ravel)
    dims = np.atleast_1d(dims).tolist()
    x = x.moved(np.moveaxis, dims, range(-len(dims), 0))
    return x.moved(np.reshape, (*x.shape[: -len(dims)], -1))


def _columns(rows: Values) -> list[Values]:
    return [rows[..., k] for k in range(rows.shape[-1])]


def _total(rows: Values) -> Values:
    """Add up each row, for a sum whose last place does not matter."""
    return rows.graph.dot(rows, 1)


def _add_in_order(terms: list[Values]) -> Values:
    graph = terms[0].graph
    if len(terms) == 1 or graph.working_bits != graph.tape_bits:
        return reduce(Values.__add__, terms)
    return _total(stacked(terms))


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
        return abs(x)
    if order == 2:
        return _root(x.graph.dot(_rows(x, dims), _rows(x, dims)))
    if order == 1:
        return _sum(abs(x), dims)
    if order == math.inf:
        return _largest(abs(x), dims)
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
        return stacked(list(accumulate(_columns(_rows(x, dim)))), dim)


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


AXIS_RULES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("mm", "bmm"), _product),
    **dict.fromkeys(("mv", "dot"), lambda x, y: x.graph.dot(x, y)),
    "_softmax": _softmax,
    "_safe_softmax": _safe_softmax,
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
    "any": lambda x, dims=None, _keep=False: _total(_rows(x.equals(0).equals(0), dims)) > 0,
    "all": lambda x, dims=None, _keep=False: _total(_rows(x.equals(0), dims)).equals(0),
    "native_layer_norm": _layer_norm,
    "addmm": lambda bias, x, y: _product(x, y) + bias,
    "convolution": _convolve,
}
