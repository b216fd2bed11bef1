"""Numba compilation, cached between processes, and every use of Numba's private options.

tests/compiler/test_jit.py checks each of those against an upgrade.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from qbench.paths import PACKAGE

# Every file whose code or constants are compiled into a kernel. An edit to any of them compiles all kernels again.
KERNEL_SOURCES = (
    "_compiler/jit.py",
    "_compiler/opcodes.py",
    "_compiler/simd.py",
    "_compiler/vector_math.py",
    "_compiler/elementwise.py",
    "_compiler/kernels.py",
    "_compiler/tape.py",
    "_compiler/statevector/gates.py",
    "_compiler/statevector/factored.py",
    "_compiler/statevector/run.py",
    "training/_compiled/epoch_kernel.py",
)


@cache
def _cache_folder() -> str:
    # Numba watches only a function's own file, so it would keep a caller compiled against an edited callee.
    digest = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in KERNEL_SOURCES)).hexdigest()
    return str(Path(numba.config.CACHE_DIR or PACKAGE / "__pycache__") / f"kernels-{digest[:16]}")


def compiled(allocates: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a decorator like `numba.njit`, with a cache that any edit to a kernel source invalidates.

    Unless a function `allocates` arrays, it is compiled without reference counting, which is slow in inner loops, and
    only other kernels can call it, which shortens compiling.
    """

    private_options = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": not allocates}

    def decorate(function: Callable[..., Any]) -> Any:
        # Numba takes no folder as an argument. It reads this setting when a function is decorated.
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = _cache_folder()
        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy", **private_options, **options)(function)
        finally:
            numba.config.CACHE_DIR = previous

    return decorate
