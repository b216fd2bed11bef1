"""Elementary functions of whole vectors, to a few units in the last place of float64.

The C library takes one number at a time. The common functions are therefore written straight as LLVM instructions,
which also compiles quickly. The rare ones call the C library for each lane.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Each part but the last has so few bits that a whole multiple of it is exact.
HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
LARGEST_REDUCED_ANGLE = 1e6  # beyond this, the multiples of the parts of HALF_PI are no longer exact


def _instruction(name: str, reflected: bool = False) -> Any:
    """Make an operator of `_Vector` that emits the LLVM instruction `name`."""

    def apply(self: "_Vector", other: Any) -> "_Vector":
        operands = [self.value, self.like(other).value]
        if reflected:
            operands.reverse()
        return _Vector(self.builder, getattr(self.builder, name)(*operands, flags=("contract",)))

    return apply


class _Vector:
    """A float64 vector, whose operators emit instructions."""

    __add__ = __radd__ = _instruction("fadd")
    __mul__ = __rmul__ = _instruction("fmul")
    __sub__ = _instruction("fsub")
    __rsub__ = _instruction("fsub", reflected=True)
    __truediv__ = _instruction("fdiv")
    __rtruediv__ = _instruction("fdiv", reflected=True)

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = value
        self.width = value.type.count

    def like(self, other: Any) -> "_Vector":
        """Return a vector as it is, or a number as a constant vector of this width."""
        if isinstance(other, _Vector):
            return other
        return _Vector(self.builder, ir.Constant(self.value.type, [float(other)] * self.width))

    def call(self, name: str, *others: "_Vector") -> "_Vector":
        """Apply the LLVM intrinsic `name` to this vector and any others."""
        operands = [self.value, *(other.value for other in others)]
        return _Vector(self.builder, _call(self.builder, f"llvm.{name}.v{self.width}f64", operands))

    def call_by_lane(self, name: str, *others: "_Vector") -> "_Vector":
        """Apply the C library's function `name` to each lane of this vector and any others."""
        builder = self.builder
        results = cgutils.alloca_once_value(builder, self.value)
        with cgutils.for_range(builder, ir.IntType(32)(self.width)) as loop:
            operands = [builder.extract_element(vector.value, loop.index) for vector in (self, *others)]
            result = _call(builder, name, operands)
            builder.store(builder.insert_element(builder.load(results), result, loop.index), results)
        return _Vector(builder, builder.load(results))

    def any_above(self, bound: float) -> Any:
        """Return the LLVM truth value of whether any lane is above `bound`."""
        above = self.builder.fcmp_ordered(">", self.value, self.like(bound).value)
        bits = ir.IntType(self.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(above, bits), bits(0))

    def compare(self, sign: str, other: Any, if_so: Any, otherwise: Any) -> "_Vector":
        """Choose `if_so` in each lane where `self sign other` holds, and else `otherwise`, as for a NaN."""
        holds = self.builder.fcmp_ordered(sign, self.value, self.like(other).value)
        return _Vector(self.builder, self.builder.select(holds, self.like(if_so).value, self.like(otherwise).value))

    def clipped(self, bound: float) -> "_Vector":
        """Limit each lane to between `-bound` and `bound`."""
        capped = self.compare(">", bound, bound, self)
        return capped.compare("<", -bound, -bound, capped)

    def converted(self, kind: Any) -> Any:
        """Return the LLVM value in the vector type `kind`, rounded if that is narrower."""
        return self.value if kind == self.value.type else self.builder.fptrunc(self.value, kind)

    def power_of_two(self) -> "_Vector":
        """Raise 2 to each lane's whole number, which the sum below leaves in the low bits."""
        integers = ir.VectorType(ir.IntType(64), self.width)
        bits = self.builder.bitcast((self + (2.0**52 + 1023)).value, integers)
        shifted = self.builder.shl(bits, ir.Constant(integers, [52] * self.width))
        return _Vector(self.builder, self.builder.bitcast(shifted, self.value.type))


def _call(builder: Any, name: str, operands: list[Any]) -> Any:
    """Emit a call of a function whose operands and result all have one type."""
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _on_lanes(formula: Callable[..., Any], n_results: int = 1) -> Any:
    """Make a formula of up to three `_Vector`s into a function that kernels can call in either precision."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        double = ir.VectorType(ir.DoubleType(), kind.count)
        found = formula(*(_Vector(builder, arg if kind == double else builder.fpext(arg, double)) for arg in args))
        if n_results == 1:
            return found.converted(kind)
        return context.make_tuple(builder, signature.return_type, [part.converted(kind) for part in found])

    def typed(*lanes: Any) -> Any:
        return (lanes[0] if n_results == 1 else types.UniTuple(lanes[0], n_results))(*lanes), generate

    by_arity = {1: lambda _, a: typed(a), 2: lambda _, a, b: typed(a, b), 3: lambda _, a, b, c: typed(a, b, c)}
    return intrinsic(by_arity[formula.__code__.co_argcount])


def _polynomial(x: _Vector, coefficients: Sequence[Any]) -> _Vector:
    """Evaluate a polynomial, lowest power first, by Estrin's scheme, whose steps do not wait for one another."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        terms = [terms[k] + terms[k + 1] * x if k + 1 < len(terms) else terms[k] for k in range(0, len(terms), 2)]
        x = x * x
    return terms[0]


def _reduced(x: _Vector, period: Sequence[float]) -> tuple[_Vector, _Vector]:
    """Split `x` into a whole number of periods and the rest. The period is the sum of its parts."""
    turns = (x * (1 / sum(period))).call("rint")
    for part in period:
        x = x - turns * part
    return turns, x


def _sin_cos(x: _Vector) -> tuple[_Vector, ...]:
    builder = x.builder
    size = x.call("fabs")
    by_series = _sin_cos_by_series(x)
    results = [cgutils.alloca_once_value(builder, part.value) for part in by_series]
    with builder.if_then(size.any_above(LARGEST_REDUCED_ANGLE), likely=False):
        for name, part, result in zip(("sin", "cos"), by_series, results, strict=True):
            builder.store(size.compare(">", LARGEST_REDUCED_ANGLE, x.call_by_lane(name), part).value, result)
    return tuple(_Vector(builder, builder.load(result)) for result in results)


def _sin_cos_by_series(x: _Vector) -> tuple[_Vector, _Vector]:
    turns, rest = _reduced(x, HALF_PI)
    square = rest * rest
    sine = rest + rest * square * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9)])
    sine = x.compare("==", 0, x, sine)  # which keeps the sign of a zero
    cosine = 1 + square * _polynomial(square, [(-1) ** k / math.factorial(2 * k) for k in range(1, 9)])
    quadrant = turns - 4 * (turns * 0.25).call("floor")
    sign = quadrant.compare("<", 2, 1, -1)
    odd = (quadrant - 2).call("fabs")
    return sign * odd.compare("==", 1, cosine, sine), sign * odd.compare("==", 1, 0 - sine, cosine)


def _exp_parts(x: _Vector) -> tuple[_Vector, _Vector]:
    """Return k and p, where e^x = 2^k (1 + p)."""
    doublings, rest = _reduced(x, LOG_2)
    return doublings, rest + rest * rest * _polynomial(rest, [1 / math.factorial(k) for k in range(2, 14)])


def _exp(x: _Vector) -> _Vector:
    doublings, excess = _exp_parts(x.clipped(750))
    half = (doublings * 0.5).call("floor")
    return (1 + excess) * half.power_of_two() * (doublings - half).power_of_two()


def _expm1(x: _Vector) -> _Vector:
    doublings, excess = _exp_parts(x.clipped(750))
    half = (doublings * 0.5).call("floor")
    scale = half.power_of_two()
    scaled_down = scale * excess + (scale - (half - doublings).power_of_two())
    return (scaled_down * (doublings - half).power_of_two()).call("copysign", x)


def _tanh(x: _Vector) -> _Vector:
    doublings, excess = _exp_parts(2 * x.clipped(20))
    scale = doublings.power_of_two()
    above_one = scale * excess + (scale - 1)
    return (above_one / (above_one + 2)).call("copysign", x)


def _atan(x: _Vector) -> _Vector:
    size = x.call("fabs")

    def by_range(low: Any, middle: Any, high: Any) -> _Vector:
        return size.compare(">", math.sqrt(2) + 1, high, size.compare(">", math.sqrt(2) - 1, middle, low))

    rest = by_range(size, size - 1, -1) / by_range(1, size + 1, size)
    series = rest + rest * (rest * rest) * _polynomial(rest * rest, [(-1) ** k / (2 * k + 1) for k in range(1, 21)])
    return (by_range(0, math.pi / 4, math.pi / 2) + series).call("copysign", x)


def _single(x: _Vector) -> _Vector:
    """Round to float32."""
    return _Vector(x.builder, x.builder.fpext(x.converted(ir.VectorType(ir.FloatType(), x.width)), x.value.type))


sin_cos = _on_lanes(_sin_cos, n_results=2)
exp = _on_lanes(_exp)
expm1 = _on_lanes(_expm1)
tanh = _on_lanes(_tanh)
atan = _on_lanes(_atan)
single = _on_lanes(_single)
sqrt = _on_lanes(lambda x: x.call("sqrt"))
floor = _on_lanes(lambda x: x.call("floor"))
rint = _on_lanes(lambda x: x.call("rint"))
fmod = _on_lanes(lambda x, y: x.call_by_lane("fmod", y))
log1p = _on_lanes(lambda x: x.call_by_lane("log1p"))
log2 = _on_lanes(lambda x: x.call_by_lane("log2"))
log10 = _on_lanes(lambda x: x.call_by_lane("log10"))
tan = _on_lanes(lambda x: x.call_by_lane("tan"))
sinh = _on_lanes(lambda x: x.call_by_lane("sinh"))
cosh = _on_lanes(lambda x: x.call_by_lane("cosh"))
maximum = _on_lanes(lambda x, y: x.compare("<", y, y, x.compare(">=", y, x, math.nan)))
less = _on_lanes(lambda x, y: x.compare("<", y, 1, 0))
equal = _on_lanes(lambda x, y: x.compare("==", y, 1, 0))
where = _on_lanes(lambda condition, x, y: condition.compare("==", 0, y, x))
