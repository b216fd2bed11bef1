"""Elementary functions of whole vectors, to a few units in the last place. They work in float64.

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

from qbench._compiler.simd import VECTOR_BYTES

# Each part but the last has so few bits that a whole multiple of it is exact.
HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
LARGEST_REDUCED_ANGLE = 1e6  # beyond this, the multiples of the parts of HALF_PI are no longer exact
ROUNDING_SHIFT = 1.5 * 2.0**52  # adding it rounds a number to a whole one, and leaves that in the lowest bits
EXPONENT_SHIFT = ROUNDING_SHIFT + 1023  # the same, and adds the bias of a float64's exponent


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
        self.is_for_float32 = 4 * self.width == VECTOR_BYTES  # whose results need shorter series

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
        """Raise 2 to each lane's whole number, to which EXPONENT_SHIFT has been added."""
        return self._shifted_left(52)

    def bit_as_sign(self, bit: int) -> "_Vector":
        """Return a vector whose sign is bit number `bit` of each lane, and whose other bits mean nothing."""
        return self._shifted_left(63 - bit)

    def by_sign(self, if_negative: "_Vector", otherwise: "_Vector") -> "_Vector":
        """Choose in each lane by the sign bit."""
        bits = self._bits()
        is_negative = self.builder.icmp_signed("<", bits, bits.type(None))
        return _Vector(self.builder, self.builder.select(is_negative, if_negative.value, otherwise.value))

    def times_sign(self, other: "_Vector") -> "_Vector":
        """Negate each lane in which the sign bit of `other` is set."""
        signs = self.builder.and_(other._bits(), self.like(-0.0)._bits())
        return self._from_bits(self.builder.xor(self._bits(), signs))

    def _shifted_left(self, places: int) -> "_Vector":
        bits = self._bits()
        return self._from_bits(self.builder.shl(bits, bits.type([places] * self.width)))

    def _bits(self) -> Any:
        return self.builder.bitcast(self.value, ir.VectorType(ir.IntType(64), self.width))

    def _from_bits(self, bits: Any) -> "_Vector":
        return _Vector(self.builder, self.builder.bitcast(bits, self.value.type))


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


def _less_periods(x: _Vector, count: _Vector, period: Sequence[float]) -> _Vector:
    """Subtract a whole number of periods from `x`. The period is the sum of its parts."""
    for part in period:
        x = x - count * part
    return x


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
    shifted = x * (1 / sum(HALF_PI)) + ROUNDING_SHIFT
    rest = _less_periods(x, shifted - ROUNDING_SHIFT, HALF_PI)
    square = rest * rest
    terms = range(1, 7 if x.is_for_float32 else 9)
    sine = rest + rest * square * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 1) for k in terms])
    sine = sine.call("copysign", rest)  # for the sign of a zero
    cosine = 1 + square * _polynomial(square, [(-1) ** k / math.factorial(2 * k) for k in terms])
    # The two lowest bits of `shifted` count quarter turns.
    odd = shifted.bit_as_sign(0)
    return (
        odd.by_sign(cosine, sine).times_sign(shifted.bit_as_sign(1)),
        odd.by_sign(sine, cosine).times_sign((shifted + 1).bit_as_sign(1)),
    )


def _exp_parts(x: _Vector) -> tuple[_Vector, _Vector]:
    """Return k + EXPONENT_SHIFT and p, where e^x = 2^k (1 + p)."""
    doublings = x * (1 / sum(LOG_2)) + EXPONENT_SHIFT
    rest = _less_periods(x, doublings - EXPONENT_SHIFT, LOG_2)
    terms = range(2, 10 if x.is_for_float32 else 14)
    return doublings, rest + rest * rest * _polynomial(rest, [1 / math.factorial(k) for k in terms])


def _exp(x: _Vector) -> _Vector:
    if x.is_for_float32:
        doublings, excess = _exp_parts(x.clipped(110))
        return (1 + excess) * doublings.power_of_two()
    # 2^k may be out of range although the result is not, so it is applied in two halves.
    doublings, excess = _exp_parts(x.clipped(750))
    half = (doublings - EXPONENT_SHIFT) * 0.5 + EXPONENT_SHIFT
    return (1 + excess) * half.power_of_two() * (doublings - half + EXPONENT_SHIFT).power_of_two()


def _expm1(x: _Vector) -> _Vector:
    doublings, excess = _exp_parts(x.clipped(40))
    scale = doublings.power_of_two()
    return x.compare(">", 40, _exp(x), (scale * excess + (scale - 1)).call("copysign", x))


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
