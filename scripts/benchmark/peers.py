"""The fast back end against other simulators on one thread, over qubits and batch sizes."""

import json
import math
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from qbench import paths
from qbench._report.figures.style import log_axis, panels, save_figure, styled
from scripts.benchmark.measuring import Figure, interleaved, seconds, speedup
from scripts.benchmark.peer_simulators import LAYERS, SIMULATORS
from tests.helpers.processes import own_peak_memory

QUBITS = range(4, 21, 2)
BATCHES = (1, 8, 64)
LONGEST_PASS = 2.0  # seconds, after which a peer is not given a batch of more qubits
MOST_AMPLITUDES_IN_BACKPROPAGATION = 2**19  # in a batch; default.qubit keeps its state at every gate
TOLERANCE = 1e-3
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Point(NamedTuple):
    """Holds each simulator's seconds for a forward and backward pass, and the most that a peer's numbers differ."""

    batch: int
    n_qubits: int
    times: dict[str, float]
    difference: float


def peers(_scratch: Path) -> list[Figure]:
    """Time the simulators in turn, check that they agree, and draw their times."""
    names = list(SIMULATORS)
    figures = []
    try:
        SIMULATORS["MindQuantum"](2)
    except ImportError as error:
        names.remove("MindQuantum")
        figures.append(Figure("Against MindQuantum", f"Skipped, since it is not installed or does not load: {error}"))
    points = [Point(*entry) for entry in _in_own_process("times", *names)]
    _draw(points, names)

    for batch, n_qubits, times, _ in points:
        if "MindQuantum" not in times or n_qubits % 4:
            continue
        what = f"{_samples(batch)} at {n_qubits} qubits, forward and backward, against MindQuantum"
        figure = speedup(what, times["qbench"], times["MindQuantum"], 4)
        figures.append(figure if batch == 1 and n_qubits >= 12 else Figure(figure.what, figure.measured))
    worst = float(np.max([point.difference for point in points]))
    what = f"The most that a value or a gradient differs on {', '.join(names[1:])}"
    figures.append(Figure(what, f"{worst:.1e}", f"under {TOLERANCE:g}", worst < TOLERANCE))
    grown = _in_own_process("memory")
    in_states = grown / (8 * 2 ** QUBITS[-1])
    what = f"Memory for one sample at {QUBITS[-1]} qubits, with its gradient"
    return [*figures, Figure(what, f"{grown / 1e6:.0f} MB, or {in_states:.1f} states")]


def _in_own_process(*arguments: str) -> Any:
    """Run this module, since the libraries read their number of threads as they load."""
    command = [sys.executable, "-m", __name__, *arguments]
    return json.loads(subprocess.check_output(command, env={**os.environ, **ONE_THREAD}).splitlines()[-1])


def _samples(batch: int) -> str:
    return "One sample" if batch == 1 else f"A batch of {batch}"


def _draw(points: list[Point], names: list[str]) -> None:
    with styled():
        figure, grid = panels(1, len(BATCHES), (3.2, 3), sharex=True, sharey=True)
        for axes, batch in zip(grid[0], BATCHES, strict=True):
            for name in names:
                own = [point for point in points if point.batch == batch and name in point.times]
                milliseconds = [1e3 * point.times[name] for point in own]
                axes.plot([point.n_qubits for point in own], milliseconds, marker="o", markersize=4, label=name)
            axes.set(title=_samples(batch), xlabel="qubits", xticks=QUBITS[::2])
            axes.grid(axis="y", alpha=0.3)
        log_axis(grid[0, 0].yaxis)
        grid[0, 0].set(ylabel="milliseconds (lower is faster)")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=len(names))
        figure.suptitle(f"A forward and backward pass through {LAYERS} layers of RY, RZ and CNOTs, on one thread")
    save_figure(figure, paths.home() / "benchmark" / "peers.png")


def _arguments(batch: int, n_qubits: int) -> list[np.ndarray]:
    """Draw small angles. Large ones would scramble a wide state, and leave only values near zero to compare."""
    random = np.random.default_rng(0)
    return [random.normal(0, 0.3, shape).astype(np.float32) for shape in ((batch, n_qubits), (LAYERS, n_qubits, 2))]


def _times(names: list[str]) -> list[Point]:
    points = []
    for batch in BATCHES:
        remaining = names
        for n_qubits in QUBITS:
            if batch * 2**n_qubits > MOST_AMPLITUDES_IN_BACKPROPAGATION:
                remaining = [name for name in remaining if name != "default.qubit"]
            if len(remaining) > 1:
                points.append(_measure(remaining, batch, n_qubits))
                times = points[-1].times
                print(f"{_samples(batch)} at {n_qubits} qubits: {seconds(times['qbench'])}", file=sys.stderr)
                if batch > 1:
                    remaining = [name for name in remaining if name == "qbench" or times[name] < LONGEST_PASS]
    return points


def _measure(names: list[str], batch: int, n_qubits: int) -> Point:
    calls = [partial(SIMULATORS[name](n_qubits), *_arguments(batch, n_qubits)) for name in names]
    ours, *theirs = (np.concatenate([part.ravel() for part in call()]) for call in calls)
    once = interleaved(calls, 1, warm_up=False)
    # Quick calls are repeated, or they would be timed with the caches as the simulator before left them.
    repeats = [math.ceil(0.02 / time) for time in once]
    repeated = [lambda call=call, n=n: [call() for _ in range(n)] for call, n in zip(calls, repeats, strict=True)]
    times = np.divide(interleaved(repeated, 5 if sum(once) < 1 else 1, warm_up=False), repeats)
    return Point(batch, n_qubits, dict(zip(names, times.tolist(), strict=True)), float(np.abs(theirs - ours).max()))


def _memory() -> int:
    """Return by how many bytes the largest circuit raises the process's peak, once a small one has loaded the code."""
    SIMULATORS["qbench"](12)(*_arguments(1, 12))
    before = psutil.Process().memory_info().rss
    SIMULATORS["qbench"](QUBITS[-1])(*_arguments(1, QUBITS[-1]))
    return own_peak_memory() - before


if __name__ == "__main__":
    print(json.dumps(_memory() if sys.argv[1] == "memory" else _times(sys.argv[2:])))
