"""Remembers the port on which `qbench ui` serves a store, so that other commands can print links that work."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import psutil

from qbench import paths
from qbench._tracking.address import tracking_uri
from qbench.system.atomic import write_text

DEFAULT_PORT = 5000


def announce(port: int) -> None:
    """Note that this process serves the current store on a port, for as long as it lives."""
    write_text(_folder() / str(port), _identity(os.getpid()))


def port_in_use() -> int | None:
    """Return the port of a `qbench ui` that is serving the current store, or None if none is."""
    for file in sorted(_folder().glob("[0-9]*")):
        with suppress(OSError, ValueError, IndexError, psutil.Error):
            noted = file.read_text()
            if noted and noted == _identity(int(noted.split()[0])):
                return int(file.name)
    return None


def _identity(pid: int) -> str:
    """Name a live process by its id and its command's start, since ids are used again. One that has ended has none."""
    process = psutil.Process(pid)
    if process.status() == psutil.STATUS_ZOMBIE:
        return ""
    return f"{pid} {process.create_time() - psutil.boot_time():.1f}"  # setting the clock changes both alike


def _folder() -> Path:
    return paths.home() / "live" / f"ui-{hashlib.sha256(tracking_uri().encode()).hexdigest()[:12]}"
