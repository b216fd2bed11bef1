"""Ending the MLflow runs that a killed command left running."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from qbench import paths
from qbench._tracking.client import Tracker
from qbench._tracking.receipts import Receipts
from qbench._tracking.store import store_lock
from qbench.errors import RunFailed, UserError

POLL_SECONDS = 1.0
# It imports nothing unless the command goes without a word, which closes the pipe.
WATCHER = f"import sys\nif not sys.stdin.read():\n    from {__name__} import outlive\n    outlive()"


def stop_abandoned(tracker: Tracker) -> None:
    for key, run_id in tracker.receipts.still_open():
        with store_lock():
            if not _is_held(key):
                tracker.stop(run_id)
                tracker.receipts.closed(key)


@contextmanager
def held(key: str) -> Iterator[None]:
    """Shows that a table or sweep has a live command, as a worker's lock shows it of a run."""
    lock = _lock(key)
    with suppress(Timeout):  # another command has the same table
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class Watcher:
    """A process that outlives this one, and ends its runs unless it is dismissed first."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", WATCHER],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            env={**os.environ, "QBENCH_HOME": str(paths.home())},
        )

    def dismiss(self) -> None:
        self._process.communicate(b"done")

    def take_over(self) -> None:
        threading.Thread(target=self._process.communicate, daemon=True).start()


def outlive() -> None:
    """A cluster's workers go on without their command, so this waits for them."""
    mine = {key for key, _ in Receipts().still_open()}
    with suppress(RunFailed, UserError, OSError):
        while mine & {key for key, _ in Receipts().still_open()}:
            stop_abandoned(Tracker())
            time.sleep(POLL_SECONDS)


def _is_held(key: str) -> bool:
    try:
        with _lock(key):
            return False
    except Timeout:
        return True


def _lock(key: str) -> FileLock:
    (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(paths.home() / "locks" / key, blocking=False, thread_local=False)
