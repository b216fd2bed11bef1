"""How many threads a process uses and how they wait, on a machine that is also doing other work."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A thread that spins while its partner is descheduled wastes the core that the partner needs.
# The libraries read these once, as they load.
QUIET_WAITING = {"OMP_WAIT_POLICY": "PASSIVE", "KMP_BLOCKTIME": "0", "OPENBLAS_THREAD_TIMEOUT": "4"}

LOOK_SECONDS = 0.15  # how long the load on the cores is measured

_allowed: ContextVar[int | None] = ContextVar("allowed_threads", default=None)


def wait_quietly() -> None:
    """Make idle threads sleep and not spin, in this process and its workers, unless the user chose otherwise."""
    for name, value in QUIET_WAITING.items():
        os.environ.setdefault(name, value)


def collect_rarely() -> None:
    """Collect garbage less often: with torch loaded, a full pass stops every thread for a third of a second."""
    gc.set_threshold(20_000)


def skip_last_collection() -> None:
    """Let the process exit without a last garbage collection, which takes a second once torch or MLflow is loaded."""
    atexit.register(gc.freeze)


def allowed_threads() -> int:
    """Return how many threads this code may use: a worker's share of the cores, or outside a worker all of them."""
    from joblib import cpu_count

    return _allowed.get() or cpu_count()


def idle_threads() -> int:
    """Return how many of the allowed threads would have a core to themselves just now.

    A thread that shares its core holds up its partners at every step. Measuring takes `LOOK_SECONDS`.
    """
    import psutil

    own = psutil.Process()
    own.cpu_percent()
    cores = psutil.cpu_count() or 1
    others = (cores * psutil.cpu_percent(LOOK_SECONDS) - own.cpu_percent()) / 100
    return max(1, min(allowed_threads(), round(cores - others)))


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Limit the threads of a block of code, in the libraries that are loaded and in an OpenMP that is loaded later.

    torch's own setting and `OMP_NUM_THREADS` are not put back afterwards.
    """
    from threadpoolctl import threadpool_limits

    token = _allowed.set(threads)
    torch = sys.modules.get("torch")
    if torch is None:
        os.environ["OMP_NUM_THREADS"] = str(threads)
    else:
        torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads):
            yield
    finally:
        _allowed.reset(token)
