"""Runs the command, or an MLflow server, in a process of its own. The benchmark uses these too."""

import os
import resource
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil


def start(home: Path, arguments: str, checkout: Path | None = None, **environment: str) -> subprocess.Popen[bytes]:
    """Start `qbench <arguments>` in a process group of its own, with its output in `home`.log."""
    settings = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    if checkout:
        settings["PYTHONPATH"] = str(checkout)
    with home.with_suffix(".log").open("ab") as log:
        return subprocess.Popen(
            [sys.executable, "-m", "qbench", *arguments.split()],
            env={**settings, "QBENCH_HOME": str(home), **environment},
            cwd=checkout,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),  # a background job ignores Ctrl-C
        )


def complete(home: Path, arguments: str, checkout: Path | None = None, **environment: str) -> tuple[float, int]:
    """Run a command to its end. Return its time, and the most memory that any one of its processes held."""
    started = time.perf_counter()
    process = start(home, arguments, checkout, **environment)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            peak = max(peak, *(member.memory_info().rss for member in [parent, *parent.children(recursive=True)]))
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.3)
    if process.returncode:
        raise RuntimeError(f"qbench {arguments} failed:\n{home.with_suffix('.log').read_text()[-2000:]}")
    return time.perf_counter() - started, peak


def wait_until(condition: Callable[[], Any], limit: float = 300) -> None:
    """Wait until a condition holds, for at most `limit` seconds."""
    deadline = time.monotonic() + limit
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting after {limit} s")
        time.sleep(0.05)


def own_peak_memory() -> int:
    """Return this process's peak memory in bytes. On Linux `ru_maxrss` would start at its parent's peak."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


@contextmanager
def mlflow_server(folder: Path, port: int) -> Iterator[str]:
    """Give the URI of a real server on loopback, which is killed without warning at the end."""
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", f"sqlite:///{folder}/server.db", "--artifacts-destination", f"{folder}/files"]
    settings = {**os.environ, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(
        command, env=settings, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )

    try:
        wait_until(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def is_listening(port: int) -> bool:
    """Tell whether a port on loopback takes connections."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def free_port() -> int:
    """Return a port on loopback that nothing uses."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
