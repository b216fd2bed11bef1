"""How many threads a process uses, and how they wait. A laptop is never idle."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A thread that spins while its partner is descheduled wastes the core that the partner needs.
# The libraries read these once, as they load.
QUIET_WAITING = {"OMP_WAIT_POLICY": "PASSIVE", "KMP_BLOCKTIME": "0", "OPENBLAS_THREAD_TIMEOUT": "4"}

LOOK_SECONDS = 0.15

_allowed: ContextVar[int | None] = ContextVar("allowed_threads", default=None)


def wait_quietly() -> None:
    """For this process and its workers, unless the user has chosen otherwise."""
    for name, value in QUIET_WAITING.items():
        os.environ.setdefault(name, value)


def collect_rarely() -> None:
    """With torch loaded, a full garbage collection stops every thread for a third of a second."""
    gc.set_threshold(20_000)


def allowed_threads() -> int:
    """A worker's share of the cores, and outside a worker all of them."""
    from joblib import cpu_count

    return _allowed.get() or cpu_count()


def idle_threads() -> int:
    """As many as others leave cores for just now. A thread that shares its core holds up its partners at every step."""
    import psutil

    own = psutil.Process()
    own.cpu_percent()
    cores = psutil.cpu_count() or 1
    others = (cores * psutil.cpu_percent(LOOK_SECONDS) - own.cpu_percent()) / 100
    return max(1, min(allowed_threads(), round(cores - others)))


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Limits the libraries that are loaded already, and an OpenMP that is loaded later."""
    from threadpoolctl import threadpool_limits

    torch, token = sys.modules.get("torch"), _allowed.set(threads)
    if torch is None:
        os.environ["OMP_NUM_THREADS"] = str(threads)
    else:
        torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads):
            yield
    finally:
        _allowed.reset(token)
