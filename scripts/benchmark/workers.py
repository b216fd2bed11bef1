"""Two workers against one, beside what the machine itself gives two processes."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from scripts.benchmark.measuring import Figure, seconds
from tests.helpers.processes import complete

JOBS = 32
TARGET = 0.9
SWEEP = f"run -m model=qnn trainer.epochs=1500 seed=range({JOBS}) hydra/launcher=joblib"
BUSY_LOOP = [sys.executable, "-c", "for _ in range(1_000_000_000): pass"]  # a short burst escapes throttling


class Timing(NamedTuple):
    """How long a sweep took as a `whole`, in seconds, and how it ran."""

    whole: float
    jobs_a_second: float  # once every worker has started, and finished a job
    stolen: float  # the share of busy time that a virtual machine's host took away


def throughput(scratch: Path) -> list[Figure]:
    """Time a sweep on two workers against one."""
    one, two = (_timed_sweep(scratch / f"workers{workers}", workers) for workers in (1, 2))
    together = _busy_loops(2)
    alone = _busy_loops(1)
    gain = one.whole / two.whole
    bare = 2 * alone / together
    return [
        Figure(
            f"Two workers over one, on {JOBS} single-threaded jobs, start-up included",
            f"{gain:.2f}x, {gain / bare:.0%} of the loops' gain: {seconds(two.whole)} against {seconds(one.whole)}",
            f"{TARGET:.0%}",
            gain >= TARGET * bare,
        ),
        Figure("The same without start-up", f"{two.jobs_a_second / one.jobs_a_second:.2f}x"),
        Figure("CPU time that the host took away, with two workers and one", f"{two.stolen:.0%}, {one.stolen:.0%}"),
        Figure("Two bare Python loops over one, just afterwards", f"{bare:.2f}x"),
    ]


def _timed_sweep(home: Path, workers: int) -> Timing:
    before = psutil.cpu_times()._asdict()
    whole, _ = complete(home, f"{SWEEP} hydra.launcher.n_jobs={workers}")
    spent = {kind: value - before[kind] for kind, value in psutil.cpu_times()._asdict().items()}
    ends = sorted(json.loads(file.read_text())["finished_at"] for file in home.glob("runs/*/result.json"))
    rate = (len(ends) - workers) / (ends[-1] - ends[workers - 1])
    return Timing(whole, rate, spent.get("steal", 0.0) / (sum(spent.values()) - spent["idle"]))


def _busy_loops(count: int) -> float:
    started = time.perf_counter()
    for process in [subprocess.Popen(BUSY_LOOP) for _ in range(count)]:
        process.wait()
    return time.perf_counter() - started
