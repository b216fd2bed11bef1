"""The time left while runs of very different costs are carried out, on a made-up clock."""

import heapq
import json
import os
from types import SimpleNamespace

import numpy as np
import pytest

from qbench._launch import progress
from qbench._launch.time_left import RunTiming, seconds_left
from qbench._runs.folder import RunResult
from qbench._runs.planner import Planner
from qbench._tables.time_guess import guess_seconds
from qbench.config import run_config

# The seconds of one run of each config, and its number of seeds.
TABLE = {"arima": (100, 1), "qnn": (60, 3), "vqls": (20, 3), "mlp": (3, 3), **{f"cheap {i}": (1, 3) for i in range(9)}}


def estimates(guess_of, n_workers):
    """Carry out the table, and return the true time left and the estimate at each second."""
    free_at, spans = [0.0] * n_workers, []
    for config, (seconds, n_seeds) in TABLE.items():
        for _ in range(n_seeds):
            start = heapq.heappop(free_at)
            heapq.heappush(free_at, start + seconds)
            spans.append((config, start, start + seconds))
    end = max(free_at)
    pairs = []
    for now in np.arange(0.5, end):
        runs = [
            RunTiming(name, guess_of(name), 1.0, min(now, stop) - start if now > start else None, None, now >= stop)
            for name, start, stop in spans
        ]
        pairs.append((end - now, seconds_left(runs, now)))
    return np.array(pairs, dtype=float).T


@pytest.mark.parametrize("n_workers", [1, 2, 8])
def test_with_true_guesses_it_is_true_throughout(n_workers):
    truth, estimate = estimates(lambda config: TABLE[config][0], n_workers)
    np.testing.assert_allclose(estimate, truth, atol=1)


@pytest.mark.parametrize("factor", [0.2, 5])
def test_it_learns_that_the_machine_is_slower_or_faster_than_was_guessed(factor):
    truth, estimate = estimates(lambda config: factor * TABLE[config][0], 2)
    np.testing.assert_allclose(estimate[100:], truth[100:], atol=1)  # two configs have finished


def test_one_surprising_config_changes_only_its_own_seeds():
    runs = [RunTiming(name, 1.0, spent=seconds, is_finished=True) for name, seconds in [("a", 100.0), ("b", 1.0)]]
    assert seconds_left([*runs, RunTiming("a", 1.0), RunTiming("c", 7.0)], 101.0) == 107


def test_without_guesses_it_waits_for_a_measurement():
    assert seconds_left([RunTiming("a", spent=5.0), RunTiming("b")], 5.0) is None
    assert seconds_left([RunTiming("a", spent=5.0, is_finished=True), RunTiming("b")], 5.0) == 5


def test_runs_are_timed_by_their_files(tmp_path, monkeypatch):
    monkeypatch.setenv("QBENCH_HOME", str(tmp_path))
    clock, shown = SimpleNamespace(time=lambda: 1000.0), []
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(progress.ProgressBar, "update", lambda bar, share, text: shown.append(text))
    jobs = [Planner([]).unchecked_job(run_config(["model=mlp", f"seed={seed}"]), "mlp") for seed in range(3)]
    first, killed, unseen = jobs

    def write(file, text, at):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        os.utime(file, (at, at))

    def text_at(now):
        clock.time = lambda: now
        bar.refresh()
        return shown[-1]

    write(killed.work_folder / "running", "", 500)
    write(killed.work_folder / "checkpoints/0/progress", "0.75", 600)
    bar = progress.RunProgress(jobs, {job.key: 8.0 for job in jobs})
    assert text_at(1005) == "0 of 3 runs, 5 s so far"
    write(first.work_folder / "running", "", 1010)
    assert text_at(1012) == "0 of 3 runs, 12 s so far, about 16 s left"  # 6, a quarter of 8, and 8
    write(first.work_folder / "checkpoints/0/progress", "0.1", 1014)
    text_at(1014)
    write(first.work_folder / "checkpoints/0/progress", "0.2", 1018)
    assert text_at(1018).endswith("about 82 s left")  # 32, a quarter of 40, and 40
    write(first.folder / "result.json", "{}", 1030)  # it stopped early
    assert text_at(1030) == "1 of 3 runs, 30 s so far, about 25 s left"
    result = dict.fromkeys(RunResult.__required_keys__) | {"format_version": 1, "fit_seconds": 43.9}
    write(unseen.folder / "result.json", json.dumps(result), 1074)
    assert text_at(1074) == "2 of 3 runs, 74 s so far, about 8 s left"  # a quarter of the median of 20 and 44


def test_the_guesses_follow_the_model_and_the_rows_that_it_is_fitted_to():
    planner = Planner([])
    models = ["arima", "arima model.max_rows=100", "theta"], ["qnn", "mlp", "least_squares"]
    for dearest_first in models:
        configs = {model: run_config(f"dataset.season=12 model={model}".split()) for model in dearest_first}
        jobs = [planner.unchecked_job(config, model) for model, config in configs.items()]
        assert (np.diff(list(guess_seconds(jobs, planner).values())) < 0).all()
