"""Sharing a kernel's blocks among threads that sleep when idle, and never wait for one that has not started."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Make a pool for each process, since a fork has none of its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count(), "qbench-simulator")


def run_on_threads(kernel: Callable[..., None], n_threads: int, *arguments: Any) -> None:
    """Call `kernel(counter, *arguments)` on `n_threads` threads, of which the caller's is one.

    The kernel takes the number of its next block from the shared counter, for as long as a block is left.
    """
    counter = np.zeros(1, np.int64)
    futures = [_pool(os.getpid()).submit(kernel, counter, *arguments) for _ in range(n_threads - 1)]
    kernel(counter, *arguments)
    for future in futures:
        if not future.cancel():
            future.result()
