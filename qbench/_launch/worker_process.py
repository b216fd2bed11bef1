"""Prepares a worker process: it imports ahead of its first job, and exits when its command does."""

import importlib
import os
import threading
import time
from contextlib import suppress
from functools import cache

import psutil

from qbench.system.threads import collect_rarely

POLL_SECONDS = 0.5


@cache
def exit_with(command: int) -> None:
    """Make this process exit when the process with the id `command` ends. Calling it again does nothing.

    A killed command must not leave workers behind, using the cores of the one that replaces it.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(command)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        os._exit(1)

    if command != os.getpid():
        threading.Thread(target=watch, daemon=True).start()


def import_ahead(modules: list[str], command: int) -> None:
    """Import these modules in a new worker of the process `command`, so that its first job need not wait."""
    exit_with(command)
    collect_rarely()
    for module in modules:
        importlib.import_module(module)
