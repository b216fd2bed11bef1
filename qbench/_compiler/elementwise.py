"""The value and the derivatives of each elementwise instruction.

`result`, `first`, `second` and `third` are slots. `slopes` holds the derivative of the loss by each slot's value.
"""

import math

import numpy as np

from qbench._compiler import vector_math
from qbench._compiler.jit import compiled
from qbench._compiler.opcodes import Op
from qbench._compiler.simd import VECTOR_BYTES, add_to, load, splat
from qbench._compiler.statevector.gates import Vector
from qbench._compiler.vector_math import atan, equal, exp, floor, less, maximum, sin_cos, single, sqrt, tanh, where


@compiled(forceinline=True)
def evaluate(operation: int, values: np.ndarray, first: int, second: int, third: int) -> Vector:
    """Return the value of an operation of `opcodes.BY_VECTOR`."""
    a = load(values, first)
    b = load(values, second)
    one = splat(values, 1)
    if operation == Op.ADD:
        return a + b
    if operation == Op.SUB:
        return a - b
    if operation == Op.MUL:
        return a * b
    if operation == Op.DIV:
        return a / b
    if operation == Op.WHERE:
        return where(a, b, load(values, third))
    if operation == Op.SINGLE:
        return single(a)
    if operation == Op.SQRT:
        return sqrt(a)
    if operation == Op.EXP:
        return exp(a)
    if operation == Op.TANH:
        return tanh(a)
    if operation == Op.SIGMOID:
        return one / (one + exp(splat(values, -1) * a))
    if operation == Op.SIN:
        return sin_cos(a)[0]
    if operation == Op.COS:
        return sin_cos(a)[1]
    if operation == Op.ASIN:
        return atan(a / sqrt((one - a) * (one + a)))
    if operation == Op.ACOS:
        return (one + one) * atan(sqrt((one - a) / (one + a)))
    if operation == Op.ATAN:
        return atan(a)
    if operation == Op.MAX:
        return maximum(a, b)
    if operation == Op.RELU:
        return maximum(a, splat(values, 0))
    if operation == Op.LESS:
        return less(a, b)
    if operation == Op.EQUAL:
        return equal(a, b)
    if operation == Op.FLOOR:
        return floor(a)
    if operation == Op.DETACH or operation == Op.WITH_SLOPE:
        return a
    return _evaluate_value_only(operation, values, first, second)


@compiled()
def _evaluate_value_only(operation: int, values: np.ndarray, first: int, second: int) -> Vector:
    """Return the value of an operation of both `opcodes.VALUE_ONLY` and `opcodes.BY_VECTOR`."""
    a = load(values, first)
    if operation == Op.EXPM1:
        return vector_math.expm1(a)
    if operation == Op.ROUND:
        return vector_math.rint(a)
    if operation == Op.FMOD:
        return vector_math.fmod(a, load(values, second))
    if operation == Op.LOG1P:
        return vector_math.log1p(a)
    if operation == Op.LOG2:
        return vector_math.log2(a)
    if operation == Op.LOG10:
        return vector_math.log10(a)
    if operation == Op.TAN:
        return vector_math.tan(a)
    if operation == Op.SINH:
        return vector_math.sinh(a)
    return vector_math.cosh(a)


@compiled(forceinline=True)
def differentiate(
    operation: int, values: np.ndarray, slopes: np.ndarray, result: int, first: int, second: int, third: int
) -> None:
    """Pass the slope of an elementwise operation's result on to the slopes of its operands."""
    a = load(values, first)
    b = load(values, second)
    value = load(values, result)
    upstream = load(slopes, result)
    zero, one = splat(values, 0), splat(values, 1)
    slope = one
    if operation == Op.ADD:
        add_to(slopes, second, upstream)
    elif operation == Op.SUB:
        add_to(slopes, second, zero - upstream)
    elif operation == Op.MUL:
        slope = b
        add_to(slopes, second, upstream * a)
    elif operation == Op.DIV:
        add_to(slopes, first, upstream / b)
        add_to(slopes, second, zero - upstream * (value / b))
        return
    elif operation == Op.WITH_SLOPE:
        add_to(slopes, second, upstream * load(values, third))
    elif operation == Op.WHERE:
        add_to(slopes, second, where(a, upstream, zero))
        add_to(slopes, third, where(a, zero, upstream))
        return
    elif operation == Op.MAX:
        share = where(equal(a, b), splat(values, 0.5) * upstream, upstream)
        add_to(slopes, first, where(less(a, b), zero, share))
        add_to(slopes, second, where(less(b, a), zero, share))
        return
    elif operation == Op.RELU:
        add_to(slopes, first, where(value, upstream, zero))
        return
    elif operation == Op.SQRT:
        slope = one / (value + value)
    elif operation == Op.EXP:
        slope = value
    elif operation == Op.TANH:
        slope = one - value * value
    elif operation == Op.SIGMOID:
        slope = value * (one - value)
    elif operation == Op.SIN:
        slope = sin_cos(a)[1]
    elif operation == Op.COS:
        slope = zero - sin_cos(a)[0]
    elif operation == Op.ASIN or operation == Op.ACOS:
        slope = splat(values, 1 if operation == Op.ASIN else -1) / sqrt(one - a * a)
    elif operation == Op.ATAN:
        slope = one / (one + a * a)
    elif operation == Op.LOG:
        add_to(slopes, first, upstream / a)
        return
    elif operation == Op.ERF:
        slope = splat(values, 2 / math.sqrt(math.pi)) * exp(zero - a * a)
    add_to(slopes, first, upstream * slope)


@compiled()
def evaluate_by_lane(operation: int, values: np.ndarray, result: int, first: int, second: int, count: int) -> None:
    """Store the value of an operation of `opcodes.BY_LANE`. Lanes from `count` on repeat the one before."""
    width = VECTOR_BYTES // values.itemsize
    value = 0.0
    for lane in range(width):
        if lane < count:
            a, b = np.float64(values[first * width + lane]), np.float64(values[second * width + lane])
            if operation == Op.LOG:
                value = math.log(a)
            elif operation == Op.ERF:
                value = math.erf(a)
            elif operation == Op.POWER:
                value = math.pow(a, b)
            else:
                value = math.atan2(a, b)
        values[result * width + lane] = value
