"""Numba compilation, cached between processes, and every use of Numba's private parts.

tests/compiler/test_jit.py checks each of those against an upgrade.
"""

import hashlib
import multiprocessing
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from qbench.paths import PACKAGE
from qbench.system._quiet import say_anyway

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
    "_compiler/statevector/lane_steps.py",
    "_compiler/int16_product.py",
    "models/_linear/trend_folding.py",
    "training/_affine/kernels.py",
    "training/_compiled/epoch_kernel.py",
)


def compiled(allocates: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a decorator like `numba.njit`, with a cache that any edit to a kernel source invalidates.

    Unless a function `allocates` arrays, it is compiled without reference counting, which is slow in inner loops, and
    only other kernels can call it, which shortens compiling.
    """

    private_options = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": not allocates}

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(nogil=True, error_model="numpy", **private_options, **options)(function)
        kernel._cache = _KernelCache(function)
        return kernel

    return decorate


class _KernelCache(caching.FunctionCache):
    """Keeps a function's machine code on disk. A file that cannot be read or written only costs a compilation.

    Numba's own cache raises if no folder is writable or a file is cut, and runs machine code that has been damaged.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_func = function
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    @property
    def cache_path(self) -> str:
        """Return the folder that new machine code goes to."""
        return str(_cache_folders()[1])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the function as compiled for a signature, or None if Numba has to compile it."""
        context.refresh()
        key = self._index_key(signature, context.codegen())
        for folder in _cache_folders()[0]:
            with suppress(Exception):  # a damaged pickle can raise anything
                checksum, pickled = self._files(folder, key).load(key)
                if checksum == hashlib.sha256(pickled).digest():
                    return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(pickled))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store the function as compiled for a signature, if there is a folder and room for it."""
        folder = _cache_folders()[1]
        if folder is None or result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        pickled = serialize.dumps(result._reduce())
        key = self._index_key(signature, result.codegen)
        files = self._files(folder, key)
        with suppress(OSError):
            folder.mkdir(exist_ok=True)  # it may have been deleted since
            files.flush()  # the old index may be damaged
            files.save(key, (hashlib.sha256(pickled).digest(), pickled))

    def _files(self, folder: Path, key: Any) -> Any:
        """Return the index and data files of a signature. Each has its own, so processes cannot mix theirs up."""
        identity = self._py_func.__module__, key, sys.version, numba.__version__
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()
        return caching.IndexDataCacheFile(str(folder), f"{self._name}-{digest[:16]}", source_stamp=None)


@cache
def _cache_folders() -> tuple[list[Path], Path | None]:
    """Return the folders to look for machine code in, and the last of them if it can be written to."""
    # Numba watches only a function's own file, so it would keep a caller compiled against an edited callee.
    digest = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in KERNEL_SOURCES)).hexdigest()
    folders = []
    for parent in _cache_parents():
        folders.append(parent / f"kernels-{digest[:16]}")
        with suppress(OSError):
            folders[-1].mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folders[-1]).close()
            return folders, folders[-1]
    return folders, None


def _cache_parents() -> Iterator[Path]:
    """Yield the places for the cache, best first."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    else:
        yield PACKAGE / "__pycache__"
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        if user_cache.is_absolute():  # a user with no home keeps the tilde
            yield user_cache / "qbench"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a temporary folder for each user
        temporary = Path(tempfile.gettempdir(), f"qbench-cache-{user or 0}")
        temporary.mkdir(mode=0o700, exist_ok=True)
        # The cache is code that will be run, so nobody else may be able to write to it.
        status = temporary.lstat()
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield temporary


@cache
def _announce_compiling() -> None:
    """Say that the kernels are being compiled: once in a process, and once among the workers of a command."""
    folder = _cache_folders()[1]
    if folder is None:
        when = "No folder can keep the code, so every process will. Set NUMBA_CACHE_DIR to a folder that is writable."
    else:
        when = f"This happens once for each kernel and precision, and the code is kept in {folder.parent}."
        command = multiprocessing.parent_process()
        try:
            (folder / f"announced-{command.pid if command else os.getpid()}").touch(exist_ok=command is None)
        except FileExistsError:
            return
        except OSError:
            pass  # saying it twice does no harm
    say_anyway(f"qbench is compiling its kernels, which can take a minute. {when}")
