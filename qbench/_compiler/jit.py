"""Numba compilation, cached between processes."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from qbench.paths import PACKAGE

KERNEL_SOURCES = (
    "_compiler/simd.py",
    "_compiler/vector_math.py",
    "_compiler/elementwise.py",
    "_compiler/kernels.py",
    "_compiler/tape.py",
    "_compiler/statevector/gates.py",
    "_compiler/statevector/factored.py",
    "_compiler/statevector/run.py",
    "_compiler/tracing/graph.py",
    "training/_compiled/epoch_kernel.py",
)


@cache
def _cache_folder() -> str:
    # Numba watches only a function's own file, so it would keep a caller compiled against an edited callee.
    digest = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in KERNEL_SOURCES)).hexdigest()
    return str(Path(numba.config.CACHE_DIR or PACKAGE / "__pycache__") / f"kernels-{digest[:16]}")


def compiled(allocates: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, with a cache that any edit to a kernel source invalidates.

    Unless a function `allocates` arrays, it is compiled without reference counting, which is slow in inner loops,
    and only other kernels can call it, which shortens compiling.
    """

    lean = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not allocates}

    def decorate(function: Callable[..., Any]) -> Any:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=allocates, **lean, **options)(function)
        finally:
            numba.config.CACHE_DIR = previous

    return decorate
