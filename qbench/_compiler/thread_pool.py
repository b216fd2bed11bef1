"""Sharing a kernel's blocks among threads that sleep when idle, and never wait for one that has not started."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np


@cache
def _helpers(_process: int) -> ThreadPoolExecutor:
    """A pool for each process, since a fork has none of its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count(), "qbench-simulator")


def share_out(kernel: Callable[..., None], n_threads: int, *arguments: Any) -> None:
    """Each thread calls `kernel(tickets, *arguments)`, which takes the next block for as long as there is one."""
    tickets = np.zeros(1, np.int64)
    helping = [_helpers(os.getpid()).submit(kernel, tickets, *arguments) for _ in range(n_threads - 1)]
    kernel(tickets, *arguments)
    for helper in helping:
        if not helper.cancel():
            helper.result()
