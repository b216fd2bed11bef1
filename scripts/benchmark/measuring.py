"""Times calls, and states each measurement beside its target."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Figure(NamedTuple):
    """One measurement in words, with its target and whether that was met, if it has one."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def speedup(what: str, ours: float, peer: float, target: float) -> Figure:
    """State how many times as fast as a peer qbench is, given both times. It should be at least `target`."""
    return Figure(
        what, f"{peer / ours:,.1f}x: {seconds(ours)} against {seconds(peer)}", f"{target:,}x", peer / ours >= target
    )


def at_most(what: str, ours: float, peer: float, most: float) -> Figure:
    """State how many times as long as a peer qbench takes. It should be at most `most`."""
    measured = f"{ours / peer:.2f} times as long: {seconds(ours)} against {seconds(peer)}"
    return Figure(what, measured, f"at most {most:.3g}", ours <= most * peer)


def tenfold(what: str, large: float, small: float) -> Figure:
    """State the cost of ten times the work."""
    return Figure(what, f"{large / small:.1f}x", "about 10x", large < 11 * small)


def under_2_gb(what: str, peak: float) -> Figure:
    """State a peak of memory, given in bytes, against the limit of 2 GB."""
    return Figure(what, f"{peak / 1e9:.2f} GB", "under 2 GB", peak < 2e9)


def seconds(value: float) -> str:
    """Write a time in milliseconds or seconds."""
    return f"{1e3 * value:.3g} ms" if value < 1 else f"{value:,.1f} s"


def interleaved(calls: list[Callable[[], Any]], rounds: int, warm_up: bool = True) -> list[float]:
    """Return each call's median time. Taking turns spreads a busy moment over all of them."""
    times = np.zeros((rounds + warm_up, len(calls)))
    for row in times:
        for index, call in enumerate(calls):
            started = time.perf_counter()
            call()
            row[index] = time.perf_counter() - started
    return np.median(times[-rounds:], axis=0).tolist()
