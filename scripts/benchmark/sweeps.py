"""Sweeps under kills, crowds and a lost server."""

import csv
import json
import os
import random
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from qbench._runs.planner import Planner
from qbench.config import compose
from scripts.benchmark.crowding import copy_run
from scripts.benchmark.measuring import Figure, complete, seconds, start, wait_until


def results(home: Path) -> dict[str, dict[str, float]]:
    return {file.parent.name: json.loads(file.read_text())["metrics"] for file in home.glob("runs/*/result.json")}


def statuses(database: Path) -> dict[str, int]:
    """Of every run but the parents of sweeps."""
    sweeps = "SELECT run_uuid FROM tags WHERE key = 'qbench.kind' AND value = 'sweep'"
    with closing(sqlite3.connect(database)) as connection:
        return dict(
            connection.execute(f"SELECT status, COUNT(*) FROM runs WHERE run_uuid NOT IN ({sweeps}) GROUP BY 1")
        )


@contextmanager
def mlflow_server(folder: Path, port: int) -> Iterator[str]:
    """A real server on loopback, killed without warning at the end."""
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
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def kills(scratch: Path) -> list[Figure]:
    sweep, chance = "run -m model=mlp trainer.epochs=5 seed=range(200)", random.Random(0)
    complete(scratch / "calm", sweep)
    home = scratch / "killed"
    for attempt, count in enumerate(sorted(chance.sample(range(185), 10))):
        process, reached = (
            start(home, sweep + " hydra/launcher=joblib" * (attempt % 3 == 0)),
            max(count, len(results(home)) + 1),
        )
        wait_until(lambda reached=reached: len(list(home.glob("runs/*"))) >= reached)
        time.sleep(chance.uniform(0, 0.3))
        (os.killpg if chance.random() < 0.5 else os.kill)(process.pid, signal.SIGKILL)
        process.wait()
    complete(home, sweep)
    same, found = results(home) == results(scratch / "calm"), statuses(home / "mlflow.db")
    measured = f"{len(results(home))} results, {'equal to' if same else 'NOT equal to'} a calm sweep's; MLflow: {found}"
    return [Figure("200 jobs, killed 10 times", measured, "200, equal", same and found == {"FINISHED": 200})]


def crowd(scratch: Path) -> list[Figure]:
    home = scratch / "crowd"
    processes = [start(home, f"run model=least_squares dataset.lookback={n}") for n in range(1, 9)]
    codes, found = [process.wait() for process in processes], statuses(home / "mlflow.db")
    measured = f"{len(results(home))} results, {sum(map(bool, codes))} errors; MLflow: {found}"
    return [Figure("8 processes at once on an empty store", measured, "8", not any(codes) and found == {"FINISHED": 8})]


def outage(scratch: Path, count: int = 30) -> list[Figure]:
    home, port = scratch / "client", free_port()
    sweep = f"run -m model=least_squares dataset.lookback=range(1,{count + 1})"
    with mlflow_server(scratch, port) as uri:
        process = start(home, sweep, MLFLOW_TRACKING_URI=uri)
        wait_until(lambda: len(list(home.glob("receipts/*/[!.]*"))) >= 3)
    code, before = process.wait(), statuses(scratch / "server.db")
    with mlflow_server(scratch, port):
        complete(home, sweep, MLFLOW_TRACKING_URI=uri)
    after = statuses(scratch / "server.db")
    measured = f"exit code {code} with {before}; after a restart and the same command, {after}"
    is_whole = code == 1 and after == {"FINISHED": count}
    return [Figure(f"{count} jobs, with the MLflow server killed part-way", measured, str(count), is_whole)]


def large_store(scratch: Path) -> list[Figure]:
    home, table = scratch / "large", "reproduce mackey-glass models=[mlp] trainer.epochs=2 seeds="
    complete(home, "run model=mlp trainer.epochs=2 seed=99999")
    planner, config = Planner(), compose(["model=mlp", "trainer.epochs=2"])
    keys = [planner.plan({**config, "seed": seed}, "").key for seed in range(5000)]
    copy_run(home, next(iter(results(home))), keys)
    figures = []
    for seeds in (50, 5000):
        elapsed, _ = complete(home, f"{table}{seeds}")
        with (home / "tables/mackey-glass/table.csv").open() as stream:
            cell = next(row for row in csv.DictReader(stream) if (row["model"], row["metric"]) == ("mlp", "mae"))
        right = (float(cell["value"]), int(cell["n_seeds"])) == ((seeds - 1) / 2, seeds)
        measured = f"{seconds(elapsed)}, with the {'right' if right else 'WRONG'} median"
        figures.append(
            Figure(
                f"A table of {seeds:,} runs from a store of 5,000 copies", measured, "seconds", right and elapsed < 60
            )
        )
    return figures
