"""Ends the MLflow runs that a killed command left running."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from qbench import paths
from qbench._tracking.receipts import Receipts
from qbench._tracking.store import store_lock
from qbench._tracking.tracker import Tracker
from qbench.errors import RunFailed, UserError

POLL_SECONDS = 1.0
# The watcher's program. It imports nothing unless its input closes with nothing written, as when the command is killed.
WATCHER = f"import sys\nif not sys.stdin.read():\n    from {__name__} import outlive\n    outlive()"


def stop_abandoned(tracker: Tracker) -> None:
    """Mark as killed each run that this home showed as running, and that no live process has any more."""
    for key, run_id in tracker.receipts.still_open():
        with store_lock():
            if not _is_held(key):
                tracker.stop(run_id)
                tracker.receipts.closed(key)


@contextmanager
def held(key: str) -> Iterator[None]:
    """Show, for this block, that a table or sweep has a live command, as a worker's lock shows it of a run."""
    lock = _lock(key)
    with suppress(Timeout):  # another command has the same table
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class Watcher:
    """Starts a process that outlives this one, and ends its MLflow runs unless it is dismissed first."""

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
        """Tell the process that the command has ended its runs itself, and wait for it to exit."""
        self._process.communicate(b"done")

    def take_over(self) -> None:
        """Have the process end the runs now, as it would if the command had been killed."""
        threading.Thread(target=self._process.communicate, daemon=True).start()


def outlive() -> None:
    """End the runs of a command that has gone. This is what the watcher's process does.

    A cluster's workers go on without their command, so it waits for them.
    """
    mine = _open_keys()
    with suppress(RunFailed, UserError, OSError):
        while mine & _open_keys():
            stop_abandoned(Tracker())
            time.sleep(POLL_SECONDS)


def _open_keys() -> set[str]:
    return {key for key, _ in Receipts().still_open()}


def _is_held(key: str) -> bool:
    try:
        with _lock(key):
            return False
    except Timeout:
        return True


def _lock(key: str) -> FileLock:
    (paths.home() / "locks").mkdir(parents=True, exist_ok=True)
    return FileLock(paths.home() / "locks" / key, blocking=False, thread_local=False)
