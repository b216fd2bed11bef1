"""A stored table's time, and what a busy neighbour, live logging and the UI cost."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from scripts.benchmark.measuring import Figure, at_most, seconds
from tests.helpers.processes import complete, free_port, start, wait_until

TABLE = "reproduce mackey-glass models=[qnn,hqnn,mlp,cnn,lstm,persistence,least_squares]"
RESULTS = Path(__file__).parents[2] / "results"
MAIN_TABLES = {"mackey-glass", "weather", "solar", "nifty"}


def table_times(scratch: Path) -> list[Figure]:
    """Time the Mackey-Glass table with every run stored, against the same from an empty store."""
    complete(scratch / "warm", f"{TABLE} seeds=1 trainer.epochs=1")  # compiles the kernels, which stay cached
    empty = complete(scratch / "home", TABLE)[0]
    stored = float(np.median([complete(scratch / "home", TABLE)[0] for _ in range(3)]))
    measured = f"{stored / empty:.2f} times as long: {seconds(stored)}"
    return [Figure("The Mackey-Glass table with every run stored, against an empty store", measured)]


def busy_neighbour(scratch: Path) -> list[Figure]:
    """Time a QuLTSF epoch beside a busy process against one on an idle machine."""
    fit = "run dataset=weather model=qultsf trainer.epochs=1 trainer.steps_per_epoch=400"
    times = []
    for turn in range(3):
        idle = _epoch_seconds(scratch / "home", f"{fit} seed={2 * turn}")
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
            try:
                times.append([_epoch_seconds(scratch / "home", f"{fit} seed={2 * turn + 1}"), idle])
            finally:
                neighbour.kill()
    busy, idle = np.median(times, axis=0)
    return [at_most("A QuLTSF fit beside one busy process, against an idle machine", busy, idle, 1.7)]


def live_logging(scratch: Path) -> list[Figure]:
    """Measure what live logging costs a fit. Timing cannot resolve 2%, so this takes the CPU time of other threads."""
    command = start(scratch / "live", "run model=qnn trainer.epochs=6000")
    samples = []
    while command.poll() is None:
        if any(scratch.glob("live/work/*/checkpoints/*/*.curve")):
            threads = psutil.Process(command.pid).threads()
            samples.append(
                [time.perf_counter(), sum(t.user_time + t.system_time for t in threads if t.id != command.pid)]
            )
        time.sleep(0.5)
    fit, others = np.ptp(samples, axis=0)
    measured = f"{others / fit:.1%}: {seconds(others)} in {seconds(fit)}"
    return [Figure("CPU time of live logging, as a share of a fit", measured, "under 2%", others < 0.02 * fit)]


def committed_ui(scratch: Path) -> list[Figure]:
    """Time `qbench ui --committed` on an empty store, until it serves the main tables."""
    port = free_port()
    started = time.perf_counter()
    server = start(scratch / "ui", f"ui --committed {RESULTS} --port {port}")
    try:
        wait_until(lambda: _shown_tables(port) >= MAIN_TABLES)
        elapsed = time.perf_counter() - started
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    return [
        Figure("`make ui` on an empty store, until it serves the main tables", seconds(elapsed), "60 s", elapsed < 60)
    ]


def _epoch_seconds(home: Path, arguments: str) -> float:
    complete(home, arguments)
    newest = max(home.glob("runs/*/history.json"), key=lambda file: file.stat().st_mtime)
    return json.loads(newest.read_text())[0]["epoch_seconds"]


def _shown_tables(port: int) -> set[str]:
    query = {"experiment_ids": list(map(str, range(100))), "filter": "tags.`qbench.kind` = 'table'"}
    address = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/search"
    kind = {"Content-Type": "application/json"}
    with (
        suppress(OSError),
        urllib.request.urlopen(urllib.request.Request(address, json.dumps(query).encode(), kind)) as reply,
    ):
        finished = [run for run in json.load(reply).get("runs", []) if run["info"]["status"] == "FINISHED"]
        return {tag["value"] for run in finished for tag in run["data"]["tags"] if tag["key"] == "table"}
    return set()
