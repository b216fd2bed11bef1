"""The value and the slopes of each elementwise instruction."""

import math

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.simd import VECTOR_BYTES, add_to, load, splat
from qbench._compiler.statevector.gates import Vector
from qbench._compiler.tracing import graph as op
from qbench._compiler.vector_math import atan, equal, exp, floor, less, maximum, sin_cos, single, sqrt, tanh, where


@compiled(forceinline=True)
def evaluate(operation: int, values: np.ndarray, first: int, second: int, third: int) -> Vector:
    a, b, one = load(values, first), load(values, second), splat(values, 1)
    if operation == op.ADD:
        return a + b
    if operation == op.SUB:
        return a - b
    if operation == op.MUL:
        return a * b
    if operation == op.DIV:
        return a / b
    if operation == op.WHERE:
        return where(a, b, load(values, third))
    if operation == op.SINGLE:
        return single(a)
    if operation == op.SQRT:
        return sqrt(a)
    if operation == op.EXP:
        return exp(a)
    if operation == op.TANH:
        return tanh(a)
    if operation == op.SIGMOID:
        return one / (one + exp(splat(values, -1) * a))
    if operation == op.SIN:
        return sin_cos(a)[0]
    if operation == op.COS:
        return sin_cos(a)[1]
    if operation == op.ASIN:
        return atan(a / sqrt((one - a) * (one + a)))
    if operation == op.ACOS:
        return (one + one) * atan(sqrt((one - a) / (one + a)))
    if operation == op.ATAN:
        return atan(a)
    if operation == op.MAX:
        return maximum(a, b)
    if operation == op.RELU:
        return maximum(a, splat(values, 0))
    if operation == op.LESS:
        return less(a, b)
    if operation == op.EQUAL:
        return equal(a, b)
    return floor(a) if operation == op.FLOOR else a


@compiled(forceinline=True)
def differentiate(
    operation: int, values: np.ndarray, slopes: np.ndarray, result: int, first: int, second: int, third: int
) -> None:
    a, b, value, upstream = load(values, first), load(values, second), load(values, result), load(slopes, result)
    zero, one = splat(values, 0), splat(values, 1)
    slope = one
    if operation == op.ADD:
        add_to(slopes, second, upstream)
    elif operation == op.SUB:
        add_to(slopes, second, zero - upstream)
    elif operation == op.MUL:
        slope = b
        add_to(slopes, second, upstream * a)
    elif operation == op.DIV:
        slope = one / b
        add_to(slopes, second, zero - upstream * value * slope)
    elif operation == op.WHERE:
        add_to(slopes, second, where(a, upstream, zero))
        add_to(slopes, third, where(a, zero, upstream))
        return
    elif operation == op.MAX:
        slope = less(b, a) + splat(values, 0.5) * equal(a, b)
        add_to(slopes, first, where(slope, upstream * slope, zero))
        add_to(slopes, second, where(one - slope, upstream * (one - slope), zero))
        return
    elif operation == op.RELU:
        add_to(slopes, first, where(value, upstream, zero))
        return
    elif operation == op.SQRT:
        slope = one / (value + value)
    elif operation == op.EXP:
        slope = value
    elif operation == op.TANH:
        slope = one - value * value
    elif operation == op.SIGMOID:
        slope = value * (one - value)
    elif operation == op.SIN:
        slope = sin_cos(a)[1]
    elif operation == op.COS:
        slope = zero - sin_cos(a)[0]
    elif operation == op.ASIN or operation == op.ACOS:
        slope = splat(values, 1 if operation == op.ASIN else -1) / sqrt(one - a * a)
    elif operation == op.ATAN:
        slope = one / (one + a * a)
    elif operation == op.LOG:
        slope = one / a
    elif operation == op.ERF:
        slope = splat(values, 2 / math.sqrt(math.pi)) * exp(zero - a * a)
    elif operation == op.ATAN2:
        squares = a * a + b * b
        slope = where(squares, b / squares, zero)
        add_to(slopes, second, where(squares, zero - upstream * a / squares, zero))
    elif operation == op.POWER:
        _differentiate_power(values, slopes, result, first, second)
        return
    add_to(slopes, first, upstream * slope)


@compiled()
def evaluate_by_lane(operation: int, values: np.ndarray, result: int, first: int, second: int, count: int) -> None:
    """The rarer functions, from the C library. Lanes from `count` on repeat the one before."""
    width, value = VECTOR_BYTES // values.itemsize, 0.0
    for lane in range(width):
        if lane < count:
            a, b = np.float64(values[first * width + lane]), np.float64(values[second * width + lane])
            if operation == op.LOG:
                value = math.log(a)
            elif operation == op.ERF:
                value = math.erf(a)
            else:
                value = math.pow(a, b) if operation == op.POWER else math.atan2(a, b)
        values[result * width + lane] = value


@compiled()
def _differentiate_power(values: np.ndarray, slopes: np.ndarray, result: int, first: int, second: int) -> None:
    width = VECTOR_BYTES // values.itemsize
    for lane in range(width):
        a, b = np.float64(values[first * width + lane]), np.float64(values[second * width + lane])
        upstream = slopes[result * width + lane]
        if b != 0:
            slopes[first * width + lane] += upstream * b * math.pow(a, b - 1)
        if a != 0 or b < 0:
            slopes[second * width + lane] += upstream * values[result * width + lane] * math.log(a)
