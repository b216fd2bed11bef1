"""Sweeps under kills, crowds and a lost server."""

import csv
import os
import random
import signal
import time
from pathlib import Path

from qbench._runs.planner import Planner
from qbench.config import compose
from scripts.benchmark.measuring import Figure, seconds
from tests.helpers.processes import complete, start, wait_until
from tests.helpers.stores import copy_run, results, statuses, sweep_through_an_outage


def kills(scratch: Path) -> list[Figure]:
    """Kill a sweep ten times, and compare its results with those of one that was left alone."""
    sweep = "run -m model=mlp trainer.epochs=5 seed=range(200)"
    chance = random.Random(0)
    complete(scratch / "calm", sweep)
    home = scratch / "killed"
    for attempt, count in enumerate(sorted(chance.sample(range(185), 10))):
        process = start(home, f"{sweep} hydra/launcher=joblib" if attempt % 3 == 0 else sweep)
        reached = max(count, len(results(home)) + 1)
        wait_until(lambda reached=reached: len(list(home.glob("runs/*"))) >= reached)
        time.sleep(chance.uniform(0, 0.3))
        if chance.random() < 0.5:
            os.killpg(process.pid, signal.SIGKILL)
        else:  # its workers must then end by themselves
            os.kill(process.pid, signal.SIGKILL)
        process.wait()
    complete(home, sweep)
    same = results(home) == results(scratch / "calm")
    found = statuses(home / "mlflow.db")
    measured = f"{len(results(home))} results, {'equal to' if same else 'NOT equal to'} a calm sweep's; MLflow: {found}"
    return [Figure("200 jobs, killed 10 times", measured, "200, equal", same and found == {"FINISHED": 200})]


def crowd(scratch: Path) -> list[Figure]:
    """Start eight commands at once on an empty store."""
    home = scratch / "crowd"
    processes = [start(home, f"run model=least_squares dataset.lookback={n}") for n in range(1, 9)]
    codes = [process.wait() for process in processes]
    found = statuses(home / "mlflow.db")
    measured = f"{len(results(home))} results, {sum(map(bool, codes))} errors; MLflow: {found}"
    return [Figure("8 processes at once on an empty store", measured, "8", not any(codes) and found == {"FINISHED": 8})]


def outage(scratch: Path, count: int = 30) -> list[Figure]:
    """Kill the MLflow server during a sweep, and see that the same command later publishes every run."""
    code, before, after = sweep_through_an_outage(scratch, count)
    measured = f"exit code {code} with {before}; after a restart and the same command, {after}"
    is_whole = code == 1 and after == {"FINISHED": count}
    return [Figure(f"{count} jobs, with the MLflow server killed part-way", measured, str(count), is_whole)]


def large_store(scratch: Path) -> list[Figure]:
    """Time tables from a store of 5,000 runs, and check their medians."""
    home = scratch / "large"
    table = "reproduce mackey-glass models=[mlp] trainer.epochs=2 seeds="
    complete(home, "run model=mlp trainer.epochs=2 seed=99999")
    planner = Planner()
    config = compose(["model=mlp", "trainer.epochs=2"])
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
