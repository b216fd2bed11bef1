"""Every compiled torch operation equals torch, in values and gradients, at the places where implementations differ."""

import math
import platform
from functools import partial
from typing import Any, NamedTuple

import pytest
import torch
import torch.nn.functional as F

from qbench._compiler.torch_internals import DispatchHook, operation_name
from qbench._compiler.tracing.graph import Untraceable
from qbench._compiler.tracing.torch_rules import RULES
from qbench._compiler.tracing.tracer import MOVES
from tests.helpers.against_torch import PRECISIONS, combinations, on_kernels, special_values, with_gradient

pytestmark = pytest.mark.slow
aten = torch.ops.aten


class Case(NamedTuple):
    """A function of some numbers, or of a row of `length` numbers.

    With no `ulps` its values must be the same to the bit, and otherwise to so many units in the last place. Where
    torch's own formula `cancels`, those units are of 1 and not of the result.
    """

    function: Any
    ulps: int = 0
    cancels: str = ""  # "gradient", or "value and gradient"
    length: int = 0
    signed_zero: bool = True  # false where torch's own vector and scalar code disagree on it
    extremes: bool = True  # false where an overflow or a cancellation depends on the order of a sum


def near(function, **options):
    return Case(function, ulps=4, **options)


def of_row(function, length=4, **options):
    return Case(function, length=length, signed_zero=False, **options)


def summed(function, length=4):
    return of_row(function, length, ulps=16, cancels="value and gradient", extremes=False)


def any_zero(function):
    return Case(function, signed_zero=False)


def for_each(function, settings, **options):
    """Make a case of `function(x, setting)` for each setting."""

    def case(setting):
        return Case(lambda x: function(x, setting), **options)

    return list(map(case, settings))


def with_scalars(function, *scalars, **options):
    """Make the cases of a function of two tensors, and of a tensor and each of some Python numbers."""
    return [Case(lambda x, y: function(x, y), **options), *for_each(function, scalars, **options)]


def unary(name, make=near, **options):
    return [make(lambda x: getattr(torch, name)(x), **options)]


def logical(name):
    return [Case(lambda x, y: getattr(torch, name)(x, y)), Case(lambda x, y: getattr(torch, name)(x > 0.3, y))]


def bitwise(name):
    return [Case(lambda x, y: getattr(torch, name)(x > 0, y < 1)), Case(lambda x: getattr(torch, name)(x > 0, True))]


def square(x):
    return x.view(2, 2)


DIVISORS = (0.1, -0.1, 2, -3, 0.0, 2 * math.pi)
COMPARED = (0.1, 1, 0, 2**29 + 1, 1e-60, math.inf)
EXPONENTS = (0, 1, 2, 3, 0.5, -0.5, -1, -2, 4, 1.5, -3)
BOUNDS = ((-1, 1), (0.1, None), (None, 0), (1, 1), (2, 1))
PLACES = torch.tensor([3, 0, 0, 2])

CASES = {
    **{name: unary(name) for name in ("exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "erf")},
    **{name: unary(name) for name in ("log", "log1p", "log2", "log10", "rsqrt", "deg2rad", "sqrt")},
    **{name: unary(name, cancels="gradient") for name in ("tanh", "sigmoid", "expm1")},
    **{name: unary(name, Case) for name in ("floor", "ceil", "trunc", "neg", "abs", "sign", "sgn", "reciprocal")},
    **{name: unary(name, Case) for name in ("isnan", "logical_not")},
    **{name: with_scalars(getattr(torch, name), *COMPARED) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    **{name: logical(name) for name in ("logical_and", "logical_or", "logical_xor")},
    **{name: bitwise(name) for name in ("bitwise_and", "bitwise_or", "bitwise_xor")},
    "bitwise_not": [Case(lambda x: ~(x > 0))],
    "add": [
        *with_scalars(torch.add, 0.1, 1, True),
        Case(lambda x, y: x * 10 + y),
        Case(lambda x, y: x * y + 0.5 + y.detach()),
        summed(lambda x: torch.add(x[:2], x[2:], alpha=0.1)),
    ],
    "sub": [*with_scalars(torch.sub, 0.1, 0), summed(lambda x: torch.sub(x[:2], x[2:], alpha=3))],
    "rsub": [Case(lambda x: 0.1 - x), Case(lambda x: 0 - x), summed(lambda x: torch.rsub(x, 0.1, alpha=3))],
    "mul": with_scalars(torch.mul, 0.1, -1, 0, 1e300),
    "div": [
        *with_scalars(torch.div, *DIVISORS),
        *with_scalars(lambda x, y: torch.div(x, y, rounding_mode="floor"), *DIVISORS),
        *with_scalars(lambda x, y: torch.div(x, y, rounding_mode="trunc"), *DIVISORS),
    ],
    "floor_divide": [*with_scalars(lambda x, y: (x // y).detach(), *DIVISORS), Case(lambda x: (1 // x).detach())],
    "remainder": [*with_scalars(torch.remainder, *DIVISORS), Case(lambda x: torch.remainder(1.0, x.detach()))],
    "fmod": with_scalars(torch.fmod, *DIVISORS),
    "pow": [
        *with_scalars(torch.pow, *EXPONENTS, ulps=4),
        *for_each(lambda x, base: base**x, (2, 0, 1, -2), ulps=4),
        *for_each(torch.pow, [0.1], ulps=16),  # the gradient rounds 0.1 - 1, and a logarithm of up to 88 magnifies that
    ],
    "atan2": [near(lambda x, y: torch.atan2(x, y))],
    "round": for_each(lambda x, decimals: x.round(decimals=decimals), (0, 1, 3, -1, -2)),
    "where": [Case(lambda x, y: torch.where(x > y, x, y)), Case(lambda x: torch.where(x > 0, x.sqrt(), 0.1), ulps=4)],
    "masked_fill": [Case(lambda x, y: x.masked_fill(y > 0, 0.1))],
    "maximum": [any_zero(lambda x, y: torch.maximum(x, y))],
    "minimum": [any_zero(lambda x, y: torch.minimum(x, y))],
    "clamp": [
        any_zero(lambda x, low, high: x.clamp(low, high)),
        any_zero(lambda x, low: x.clamp(min=low)),
        any_zero(lambda x, high: x.clamp(max=high)),
        *for_each(lambda x, bounds: x.clamp(*bounds), BOUNDS, signed_zero=False),
    ],
    "clamp_min": with_scalars(torch.clamp_min, 0, 0.1, signed_zero=False),
    "clamp_max": with_scalars(torch.clamp_max, 0, 0.1, signed_zero=False),
    "relu": unary("relu", any_zero),
    "hardtanh": [any_zero(lambda x: F.hardtanh(x)), any_zero(lambda x: F.relu6(x))],
    "leaky_relu": [Case(lambda x: F.leaky_relu(x)), Case(lambda x: F.leaky_relu(x, 0.3))],
    "elu": [near(lambda x: F.elu(x)), near(lambda x: F.elu(x, 0.3)), near(lambda x: F.selu(x))],
    "silu": [near(lambda x: F.silu(x), cancels="gradient")],
    "gelu": [
        near(lambda x: F.gelu(x), cancels="value and gradient", signed_zero=False),
        near(lambda x: F.gelu(x, approximate="tanh"), cancels="value and gradient", signed_zero=False),
    ],
    "softplus": [near(lambda x: F.softplus(x)), near(lambda x: F.softplus(x, 2, 5)), near(lambda x: F.softplus(x, -1))],
    "sum": [summed(lambda x: x.sum()), summed(lambda x: x.view(2, 9).sum(0), 18), summed(lambda x: x[:0].sum() + x)],
    "mean": [summed(lambda x: x.mean(), 11), summed(lambda x: square(x).mean(1, keepdim=True))],
    "prod": [summed(lambda x: x.prod()), summed(lambda x: square(x).prod(0))],
    "cumsum": [of_row(lambda x: x.cumsum(0)), of_row(lambda x: square(x).cumsum(0))],
    "var": [
        of_row(lambda x: x[:3].var(), ulps=8, cancels="gradient"),
        summed(lambda x: x.view(2, 3).var(1, correction=0), 6),
        summed(lambda x: x.var(correction=5)),
    ],
    "std": [of_row(lambda x: x[:3].std(), ulps=8, cancels="gradient"), summed(lambda x: x.view(3, 2).std(0), 6)],
    "linalg_vector_norm": [
        of_row(lambda x: x.norm(), ulps=4),
        of_row(lambda x: x[:1].norm()),
        of_row(lambda x: square(x).norm(1, dim=1)),
        of_row(lambda x: x.norm(math.inf)),
    ],
    "amax": [of_row(lambda x: x.amax()), of_row(lambda x: square(x).amax(0))],
    "amin": [of_row(lambda x: x.amin()), of_row(lambda x: square(x).amin(1, keepdim=True))],
    "max": [of_row(lambda x: x.max(), 7), of_row(lambda x: x.max(0).values), of_row(lambda x: x.max(0).indices)],
    "min": [of_row(lambda x: x.min()), of_row(lambda x: square(x).min(1)[0]), of_row(lambda x: x.min(0).indices)],
    "any": [of_row(lambda x: x.any()), of_row(lambda x: (square(x) > 0).any(1))],
    "all": [of_row(lambda x: x.all()), of_row(lambda x: (square(x) > 0).all(0))],
    "_softmax": [of_row(lambda x: x.softmax(0), ulps=4, cancels="gradient"), summed(lambda x: square(x).softmax(0))],
    "_safe_softmax": [of_row(lambda x: aten._safe_softmax(square(x), 0), ulps=4, cancels="gradient")],
    "native_layer_norm": [
        summed(lambda x: F.layer_norm(x, [3], eps=0.1), 3),
        summed(lambda x: F.layer_norm(square(x[:4]), [2], x[4:6], x[6:], eps=0.1), 8),
    ],
    "dot": [summed(lambda x: x[:2] @ x[2:])],
    "mv": [summed(lambda x: square(x) @ x[1:3])],
    "mm": [summed(lambda x: square(x) @ square(x).T)],
    "bmm": [summed(lambda x: x.view(2, 1, 2) @ x.view(2, 2, 1))],
    "addmm": [summed(lambda x: F.linear(square(x), square(x), x[:2]))],
    "convolution": [
        summed(lambda x: F.conv1d(x[:8].view(1, 2, 4), x[8:].view(1, 2, 2), x[:1], 2, 1, 2), 12),
        summed(lambda x: F.conv1d(x.view(1, 1, 4), x.view(2, 1, 2))),
    ],
    "cat": [of_row(lambda x: torch.cat([x, x[:1].double(), (x[1:] > 0)]))],
    "stack": [of_row(lambda x: torch.stack([x[:2], x[1:3]], 1))],
    "clone": [of_row(lambda x: square(x).T.contiguous())],
    "flip": [of_row(lambda x: x.flip(0))],
    "roll": [of_row(lambda x: x.roll(-1))],
    "repeat": [of_row(lambda x: x.repeat(2))],
    "index": [of_row(lambda x: x[PLACES])],
    "index_select": [of_row(lambda x: x.index_select(0, PLACES))],
    "gather": [of_row(lambda x: x.gather(0, PLACES))],
    "reflection_pad1d": [of_row(lambda x: F.pad(x[None], (2, 1), "reflect"))],
    "replication_pad1d": [of_row(lambda x: F.pad(x[None], (2, 1), "replicate"))],
    "index_put": [of_row(lambda x: x.index_put([PLACES[:2]], x[1:3]))],
    "constant_pad_nd": [of_row(lambda x: F.pad(x, (1, -1), value=0.1).double())],
    "fill_": [Case(lambda x: x.clone().fill_(0.1) == x), Case(lambda x: x.long().fill_(2.7))],
    "zero_": [Case(lambda x: x.clone().zero_())],
    "copy_": [
        Case(lambda x: torch.zeros_like(x, dtype=torch.int32).copy_(x)),
        Case(lambda x: x.float().clone().copy_(x)),
    ],
    "_to_copy": [
        Case(lambda x: (x.double() + 1.7e9).float() % 60),
        Case(lambda x: (x.float().double() + 1.7e9) % 60),
        Case(lambda x: x.bool()),
        Case(lambda x: x.long()),
        Case(lambda x: 1 / x.int().long().double()),
    ],
}

TENTH = torch.tensor(0.1, dtype=torch.float64)
MIXED_TYPES = {
    "a float64 scalar beside a vector": of_row(lambda x: (x.float() > TENTH) + (x.float() * TENTH)),
    "a float64 scalar beside a scalar": of_row(lambda x: x.float()[0] > TENTH),
    "a float64 vector": of_row(lambda x: (x.float() >= TENTH[None]) + x.float() % TENTH[None]),
    "float32 beside float64": Case(lambda x, y: x.float() * y.double() - (x.float() * y.float()).detach()),
    "a float64 bound": of_row(lambda x: x.float().clamp(-TENTH[None], TENTH[None])),
    "in place": of_row(lambda x: x.float().clone().sub_(TENTH[None])),
    "a sum in float64": of_row(lambda x: x[:3].float().sum(dtype=torch.float64)),
    "a sum in float32": of_row(lambda x: x[:3].sum(dtype=torch.float32)),
    "a large integer beside floats": of_row(lambda x: x.float() == torch.tensor([2**29 + 1])),
    "a large integer beside integers": of_row(
        lambda x: (x.long() == torch.tensor([2**29 + 1])) | (x.int() > 2**29 - 1)
    ),
    "an integer beside a float": Case(lambda x: x.long() * 0.1 + (x.int() > 0.5)),
    "a remainder of integers": Case(lambda x: x.long() % 7 - torch.fmod(x.int(), -3)),
    "a quotient of integers": Case(lambda x: (x.int() % 100 - 50) // 7 + (x.int() % 100) / 8),
    "integers beyond float32": Case(lambda x: (x.long() % 5000) * (x.long() % 7001) * 4097 % 10),
    "counting": of_row(lambda x: 1 / -((x > 0).sum() // 2 * (2 * (x > 1).int() - 1))),
    "truth values": Case(lambda x, y: ((x > 0) + (y > 0)) * 0.3 + (x > 0) * (y > 0)),
    "where with numbers": Case(lambda x: torch.where(x > 0, 1, 0) + torch.where(x > 1, 0.1, 0.3)),
}
NOT_COMPILED = {
    "float16": lambda x: x.half().float(),
    "bfloat16": lambda x: x.bfloat16() > 0.1,
    "uint8": lambda x: x.byte() + 200,
    "int8": lambda x: x.char().float(),
    "may overflow": lambda x: x.int() * 1103515245 % 7,
    "sum with integers": lambda x: x.detach().sum(dtype=torch.int64),
    "_to_copy with integers": lambda x: x.long().int(),
    "another type": lambda x: x.view(torch.int32),
    "bitwise_and": lambda x: (x > 0) & 2,
    "torch's abs": lambda x: (x * 1j).abs(),
    "addmm": lambda x: torch.addmm(square(x), square(x), square(x), beta=2),
    "linalg_vector_norm": lambda x: x.norm(3),
}


def rows_for(case, dtype):
    """Make a row of arguments for each combination of special values, or many rows that are full of ties."""
    values = special_values(dtype)
    if not case.length:
        n_arguments = case.function.__code__.co_argcount
        return combinations(values if n_arguments < 3 else values[::6], n_arguments)
    if not case.extremes:
        values = values[(values.abs() <= 1) & ((values.abs() >= 0.1) | (values == 0))]
    generator = torch.Generator().manual_seed(0)
    # Each row draws from three values, and the first rows from one.
    few = torch.randint(len(values), (60, 3), generator=generator)
    choices = torch.randint(3, (60, case.length), generator=generator)
    choices[:12] = 0
    return values[few.gather(1, choices)]


def in_torch(case, rows):
    if case.length:
        return torch.stack([case.function(row) for row in rows])
    # Torch's vector code takes contiguous tensors, and gives NaN for some remainders that its scalar code gets right.
    return case.function(*torch.stack([rows, rows], -1)[..., 0].unbind(1))


def assert_same(what, rows, found, expected, relative=0.0, absolute=0.0):
    agrees = ((found - expected).abs() <= relative * expected.abs() + absolute) & expected.isfinite()
    agrees |= (found == expected) | (found.isnan() & expected.isnan())
    wrong = (~agrees).any(1)
    examples = zip(*(part[wrong][:4].tolist() for part in (rows, found, expected)), strict=True)
    assert not wrong.any(), f"{wrong.sum()} {what} differ. Arguments, ours, torch's: " + "\n".join(map(str, examples))


def check(case, passes_float32=False):
    """Compare a case with torch in each precision. A gradient that `passes_float32` has only its accuracy."""

    def of_one_row(row):
        return case.function(row) if case.length else case.function(*row[:, None].unbind())

    def tolerances(ulps, cancels, dtype):
        limits = torch.finfo(dtype)
        # A result that is about to underflow has lost digits.
        return ulps * limits.eps, ulps * (limits.eps if cancels else 8 * limits.tiny)

    for dtype in (torch.float32, torch.float64):
        rows = rows_for(case, dtype)
        expected, expected_gradient = with_gradient(partial(in_torch, case), rows)
        coarsest = torch.float32 if expected.dtype == torch.float32 else dtype
        expected = expected.double()
        # At ordinary arguments, a gradient that is not finite in torch must not be here. Elsewhere ours may be.
        is_ordinary = ((rows == 0) | ((rows.abs() > 1e-4) & (rows.abs() < 10))).all(1, keepdim=True)
        must_fail = ~expected_gradient.isfinite() & is_ordinary & expected.isfinite().all(1, keepdim=True)
        is_usable = expected_gradient.isfinite() & ~torch.cat([rows, expected], 1).isnan().any(1, keepdim=True)
        for tape_type in (tape for given, tape in PRECISIONS if given == dtype):
            label = f"of {dtype} on a {tape_type} tape"
            found, gradient = with_gradient(partial(on_kernels, of_one_row, tape_type=tape_type), rows)
            found = found.double()
            limits = tolerances(case.ulps, "value" in case.cancels, coarsest)
            assert_same(f"values {label}", rows, found, expected, *limits)
            if case.signed_zero:
                signs = [torch.where((found == 0) & (expected == 0), 1 / part, 0) for part in (found, expected)]
                assert_same(f"signs of zero {label}", rows, *signs)
            gradients = [torch.where(is_usable, part, 0).double() for part in (gradient, expected_gradient)]
            limits = tolerances(2 * max(4, case.ulps), case.cancels, torch.float32 if passes_float32 else coarsest)
            assert_same(f"gradients {label}", rows, *gradients, *limits)
            assert_same(f"infinite slopes {label}", rows, (must_fail & ~gradient.isfinite()) * 1, must_fail * 1)


def test_every_rule_has_cases():
    assert {*RULES, *MOVES} <= CASES.keys()


@pytest.mark.filterwarnings("ignore:var.*degrees of freedom")
@pytest.mark.parametrize("name", CASES)
def test_an_operation_equals_torch(name):
    for case in CASES[name]:
        used = set()

        def note(function, args, kwargs, used=used):
            used.add(operation_name(function))
            return function(*args, **kwargs)

        with DispatchHook(note):
            in_torch(case, rows_for(case, torch.float32)[:1])
        assert name in used
        check(case)


@pytest.mark.parametrize("name", MIXED_TYPES)
def test_mixed_types_are_promoted_and_rounded_as_in_torch(name):
    check(MIXED_TYPES[name], passes_float32=True)


@pytest.mark.parametrize("reason", NOT_COMPILED)
def test_what_cannot_be_made_equal_is_not_compiled(reason):
    with pytest.raises(Untraceable, match=reason):
        on_kernels(NOT_COMPILED[reason], torch.ones(1, 4), torch.float32)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="torch adds in another order on other CPUs")
@pytest.mark.parametrize("length", [3, 5, 7, 8, 13, 16, 37, 96])
def test_the_mean_of_a_row_is_torchs_to_the_bit(length):
    check(of_row(lambda x: x.mean(), length))


@pytest.mark.parametrize(("function", "whole"), [(torch.log2, 29), (torch.log10, 3), (torch.log10, 9)])
def test_the_logarithm_of_a_power_of_its_base_is_whole(function, whole):
    for dtype, tape_type in PRECISIONS:
        power = torch.tensor([[(2 if function is torch.log2 else 10) ** whole]], dtype=dtype)
        assert on_kernels(function, power, tape_type).item() == whole
