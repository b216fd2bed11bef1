"""Multiplying large float32 matrices in the quickest way that the CPU and the matmul precision allow.

Under the precision `medium` the factors are rounded to 16 bits where torch alone would not do so: to bfloat16 on a CPU
that has it, and to integers on one that has only AVX2.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qbench._compiler.int16_product import MOST_TERMS, int16_product

# Below this many multiplications, leaving torch costs more than it saves.
FEWEST_MULTIPLICATIONS = 4_000_000
# With a side shorter than this, rounding the factors to integers costs more than it saves.
SHORTEST_INT16_SIDE = 64

# The precision of the innermost `fast_products`, or None outside any.
_precision: ContextVar[str | None] = ContextVar("precision", default=None)


@contextmanager
def fast_products(precision: str = "highest") -> Iterator[None]:
    """Let qbench's dense layers multiply outside torch at a matmul precision, in this block and this thread.

    Anywhere else they use torch's operations alone, so that a network can be traced, exported or given to `torch.func`.
    """
    token = _precision.set(precision)
    try:
        yield
    finally:
        _precision.reset(token)


def wants_fast_product(left: Tensor, right: Tensor) -> bool:
    """Tell whether a layer may use `Product` here, and whether these factors are large enough to gain by it."""
    if not (_precision.get() and left.is_cpu and left.dtype == right.dtype == torch.float32):
        return False
    return left.ndim == right.ndim == 2 and left.numel() * right.shape[1] >= FEWEST_MULTIPLICATIONS


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return `left @ right` for two float32 matrices."""
    precision = _precision.get()
    if precision == "medium" and has_unused_bfloat16():
        return (torch.from_numpy(left).bfloat16() @ torch.from_numpy(right).bfloat16()).float().numpy()
    # Several threads are left to torch, whose pool would otherwise compete with NumPy's.
    if torch.get_num_threads() == 1:
        is_long_enough = min(*left.shape, *right.shape) >= SHORTEST_INT16_SIDE
        if precision == "medium" and has_only_avx2() and is_long_enough and len(right) <= MOST_TERMS:
            return int16_product(left, right)
        if precision == "highest" or has_only_avx2():  # on any other CPU, torch may have a way to round
            with np.errstate(all="ignore"):  # torch overflows silently too
                return left @ right  # NumPy uses AVX-512 on AMD's CPUs, where torch does not
    return (torch.from_numpy(left) @ torch.from_numpy(right)).numpy()


@cache
def has_unused_bfloat16() -> bool:
    """Say whether this CPU has bfloat16 instructions that torch would leave unused.

    torch lowers the precision only with AMX. AVX-512's bfloat16, as on AMD's Zen 4, also halves the time.
    """
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx512_bf16")) and not features.get("amx_bf16")


@cache
def has_only_avx2() -> bool:
    """Say whether this CPU has AVX2 and not AVX-512, and so multiplies int16 faster than any kind of float."""
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx2")) and not features.get("avx512_f")


class Product(torch.autograd.Function):
    """Connects `product` to autograd. Its gradients are such products too."""

    @staticmethod
    def forward(context: Any, left: Tensor, right: Tensor) -> Tensor:
        """Return `left @ right`."""
        context.save_for_backward(left, right)
        return torch.from_numpy(product(left.numpy(), right.numpy()))

    @staticmethod
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor | None, Tensor | None]:
        """Return the gradients that are needed, each laid out in memory like its factor, which saves a copy."""

        def product_like(factor: Tensor, first: Tensor, second: Tensor) -> Tensor:
            return Product.apply(first, second) if factor.is_contiguous() else Product.apply(second.T, first.T).T

        left, right = context.saved_tensors
        needs_left, needs_right = context.needs_input_grad
        of_left = product_like(left, upstream, right.T) if needs_left else None
        of_right = product_like(right, left.T, upstream) if needs_right else None
        return of_left, of_right
