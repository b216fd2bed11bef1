"""Timing calls, and running the command in a scratch store."""

import os
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil


class Figure(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def speedup(what: str, ours: float, peer: float, target: float) -> Figure:
    return Figure(
        what, f"{peer / ours:,.1f}x: {seconds(ours)} against {seconds(peer)}", f"{target:,}x", peer / ours >= target
    )


def at_most(what: str, ours: float, peer: float, most: float) -> Figure:
    measured = f"{ours / peer:.2f} times as long: {seconds(ours)} against {seconds(peer)}"
    return Figure(what, measured, f"at most {most:.3g}", ours <= most * peer)


def tenfold(what: str, large: float, small: float) -> Figure:
    """The cost of ten times the work."""
    return Figure(what, f"{large / small:.1f}x", "about 10x", large < 11 * small)


def under_2_gb(what: str, peak: float) -> Figure:
    return Figure(what, f"{peak / 1e9:.2f} GB", "under 2 GB", peak < 2e9)


def seconds(value: float) -> str:
    return f"{1e3 * value:.3g} ms" if value < 1 else f"{value:,.1f} s"


def interleaved(calls: list[Callable[[], Any]], rounds: int) -> list[float]:
    """Each call's median time. Taking turns spreads a busy moment over all of them; the first round warms up."""
    times = np.zeros((rounds + 1, len(calls)))
    for row in times:
        for index, call in enumerate(calls):
            started = time.perf_counter()
            call()
            row[index] = time.perf_counter() - started
    return np.median(times[1:], axis=0).tolist()


def own_peak_memory() -> int:
    """In bytes. On Linux `ru_maxrss` would not do: it starts at the peak of the process that launched this one."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def start(home: Path, arguments: str, checkout: Path | None = None, **environment: str) -> subprocess.Popen[bytes]:
    """`qbench <arguments>` in a process group of its own, with its output in `home`.log."""
    settings = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    settings |= {"PYTHONPATH": str(checkout)} if checkout else {}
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
    """The command's time, and the most memory that any one of its processes held."""
    started, process, peak = time.perf_counter(), start(home, arguments, checkout, **environment), 0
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
    deadline = time.monotonic() + limit
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting after {limit} s")
        time.sleep(0.05)
