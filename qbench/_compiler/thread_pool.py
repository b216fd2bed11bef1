"""Sharing a kernel's blocks among threads that sleep when idle, and never wait for one that has not started."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import torch

# Below this many updates of a vector, waking a thread costs more than it saves.
THREADING_THRESHOLD = 60_000


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Make a pool for each process, since a fork has none of its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count(), "qbench-simulator")


def threads_for(n_tasks: int, work: int) -> int:
    """Choose how many threads share some tasks, each of which makes `work` updates of a vector."""
    return min(torch.get_num_threads(), n_tasks) if n_tasks * work > THREADING_THRESHOLD else 1


def run_on_threads(kernel: Callable[..., None], n_threads: int, *arguments: Any) -> None:
    """Call `kernel(counter, *arguments)` on `n_threads` threads, of which the caller's is one.

    The kernel takes the number of its next block from the shared counter, for as long as a block is left.
    """
    _call_on_threads(kernel, n_threads, np.zeros(1, np.int64), *arguments)


def for_each(task: Callable[[int], None], n_tasks: int, n_threads: int) -> None:
    """Call `task` with each number below `n_tasks`, on `n_threads` threads, of which the caller's is one."""
    numbers = iter(range(n_tasks))

    def take_tasks() -> None:
        try:
            for number in numbers:
                task(number)
        finally:
            deque(numbers, maxlen=0)  # after an error or Ctrl-C, nothing is left for the other threads

    _call_on_threads(take_tasks, n_threads)


def _call_on_threads(function: Callable[..., None], n_threads: int, *arguments: Any) -> None:
    futures = [_pool(os.getpid()).submit(function, *arguments) for _ in range(n_threads - 1)]
    function(*arguments)
    for future in futures:
        if not future.cancel():
            future.result()
