"""Elementary functions of whole vectors, to a few units in the last place of float64.

The C library takes one number at a time. These are written straight as LLVM instructions, which compiles quickly.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# Each part but the last has so few bits that a whole multiple of it is exact.
HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)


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
        kind = ir.FunctionType(self.value.type, [self.value.type] * len(operands))
        module = self.builder.module
        full_name = f"llvm.{name}.v{self.width}f64"
        function = module.globals[full_name] if full_name in module.globals else ir.Function(module, kind, full_name)
        return _Vector(self.builder, self.builder.call(function, operands))

    def compare(self, sign: str, other: Any, if_so: Any, otherwise: Any) -> "_Vector":
        """Choose `if_so` in each lane where `self sign other` holds, and else `otherwise`, as for a NaN."""
        holds = self.builder.fcmp_ordered(sign, self.value, self.like(other).value)
        return _Vector(self.builder, self.builder.select(holds, self.like(if_so).value, self.like(otherwise).value))

    def clipped(self, bound: float) -> "_Vector":
        """Limit each lane to between `-bound` and `bound`."""
        return self.compare("<", -bound, -bound, self.compare(">", bound, bound, self))

    def converted(self, kind: Any) -> Any:
        """Return the LLVM value in the vector type `kind`, rounded if that is narrower."""
        return self.value if kind == self.value.type else self.builder.fptrunc(self.value, kind)

    def power_of_two(self) -> "_Vector":
        """Raise 2 to each lane's whole number, which the sum below leaves in the low bits."""
        integers = ir.VectorType(ir.IntType(64), self.width)
        bits = self.builder.bitcast((self + (2.0**52 + 1023)).value, integers)
        shifted = self.builder.shl(bits, ir.Constant(integers, [52] * self.width))
        return _Vector(self.builder, self.builder.bitcast(shifted, self.value.type))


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


def _sin_cos(x: _Vector) -> tuple[_Vector, _Vector]:
    turns, rest = _reduced(x, HALF_PI)
    rest = rest.clipped(1)  # beyond 2^53 an angle has no digits left, but its sine must stay a sine
    square = rest * rest
    sine = rest + rest * square * _polynomial(square, [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9)])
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


def _tanh(x: _Vector) -> _Vector:
    doublings, excess = _exp_parts(2 * x.clipped(20))
    scale = doublings.power_of_two()
    above_one = scale * excess + (scale - 1)
    return above_one / (above_one + 2)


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
tanh = _on_lanes(_tanh)
atan = _on_lanes(_atan)
single = _on_lanes(_single)
sqrt = _on_lanes(lambda x: x.call("sqrt"))
floor = _on_lanes(lambda x: x.call("floor"))
maximum = _on_lanes(lambda x, y: x.compare("<", y, y, x.compare(">=", y, x, math.nan)))
less = _on_lanes(lambda x, y: x.compare("<", y, 1, 0))
equal = _on_lanes(lambda x, y: x.compare("==", y, 1, 0))
where = _on_lanes(lambda condition, x, y: condition.compare("==", 0, y, x))
