"""A 64-byte vector type for Numba. Each lane holds one sample: 16 in float32, 8 in float64.

LLVM splits the vectors to suit the CPU, so the same code runs on AVX-512, AVX2, SSE and NEON. A loop that holds many
vectors would then run out of registers, so it can work on one register's part of them at a time.
"""

import operator
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BYTES = 64


def _register_bytes() -> int:
    """Return 64 if Numba compiles for AVX-512, and else 32. Its cache keeps the kernels for each CPU apart."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot read them on every system
            features = ""
    return 64 if "+avx512f" in features.split(",") else 32


REGISTER_BYTES = _register_bytes()


class Lanes(types.Type):
    """Describes to Numba a vector of `width` numbers of one type."""

    def __init__(self, dtype: Any, n_bytes: int = VECTOR_BYTES) -> None:
        self.dtype = dtype
        self.width = 8 * n_bytes // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype}, {self.width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.width))


def _address(context: Any, builder: Any, signature: Any, args: Any, vector_type: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vectors = builder.bitcast(data, vector_type.as_pointer())
    return builder.gep(vectors, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _loader(n_bytes: int) -> Any:
    """Make `load(array, index)`, which returns vector number `index` of a contiguous array, for vectors of a size."""

    @intrinsic
    def load(_typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            vector_type = context.get_value_type(signature.return_type)
            return builder.load(_address(context, builder, signature, args, vector_type), align=4, typ=vector_type)

        return Lanes(array.dtype, n_bytes)(array, index), generate

    return load


load = _loader(VECTOR_BYTES)
load_register = _loader(REGISTER_BYTES)


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write `value` to vector number `index` of a contiguous array, counting vectors of its size."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def add_to(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Add `value` to vector number `index` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, args[2].type)
        total = builder.fadd(builder.load(address, align=4, typ=args[2].type), args[2], flags=("contract",))
        builder.store(total, address, align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def total(_typing: Any, lanes: Any) -> Any:
    """Add up a vector's lanes, in a fixed order."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        vector = args[0]
        width = lanes.width
        while width > 1:
            width //= 2
            indices = ir.VectorType(ir.IntType(32), width)
            halves = [builder.shuffle_vector(vector, vector, indices([*range(k, k + width)])) for k in (0, width)]
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return lanes.dtype(lanes), generate


def _splatter(n_bytes: int) -> Any:
    """Make `splat(like, value)`, which puts `value` in every lane of a vector in the precision of the array `like`."""

    @intrinsic
    def splat(_typing: Any, like: Any, value: Any) -> Any:
        lanes = Lanes(like.dtype, n_bytes)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
            scalar = context.cast(builder, args[1], signature.args[1], lanes.dtype)
            first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), lanes.width), None))

        return lanes(like, value), generate

    return splat


splat = _splatter(VECTOR_BYTES)
splat_register = _splatter(REGISTER_BYTES)


def _define(operation: Any, instruction: str) -> None:
    """Make a Python operator on two vectors emit an LLVM instruction."""

    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))  # allows fused multiply-add

        return left(left, right), generate

    # Numba compares annotations too, and a lambda cannot carry any.
    overload(operation, strict=False)(
        lambda left, right: (lambda left, right: apply(left, right)) if isinstance(left, Lanes) else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def exchange_lanes(_typing: Any, low: Any, high: Any, bit: Any) -> Any:
    """Swap the lanes of `low` whose number has `bit` set with those of `high` without it, and return both."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = low.width
        indices = ir.VectorType(ir.IntType(32), width)
        # A shuffle's pattern must be a constant, so there is a branch for each bit.
        branches = [builder.append_basic_block() for _ in range(width.bit_length() - 1)]
        done = builder.append_basic_block()
        switch = builder.switch(args[2], branches[0])
        builder.position_at_end(done)
        results = [builder.phi(args[0].type) for _ in range(2)]
        for number, branch in enumerate(branches):
            switch.add_case(args[2].type(number), branch)
            builder.position_at_end(branch)
            mask = 1 << number
            for side, result in zip((0, mask), results, strict=True):
                pattern = [(lane & ~mask | side) + (width if lane & mask else 0) for lane in range(width)]
                result.add_incoming(builder.shuffle_vector(args[0], args[1], indices(pattern)), branch)
            builder.branch(done)
        builder.position_at_end(done)
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(low, 2)(low, high, bit), generate


@intrinsic
def fetch_and_increment(_typing: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]` atomically, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), generate
