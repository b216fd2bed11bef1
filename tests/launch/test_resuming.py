"""Commands that are repeated after an edit, a kill or a full disk, or that start together."""

import errno
import os
import signal
from pathlib import Path

import pytest

from qbench._fitting import pipeline
from qbench._launch import sweep_launcher
from qbench._runs import folder_writer
from qbench.errors import UserError
from tests.helpers.processes import start, wait_until
from tests.helpers.stores import results, statuses

pytestmark = pytest.mark.slow
SWEEP = "run -m model=least_squares dataset.lookback=range(1,9)"


def test_editing_a_models_code_reruns_it_but_rewording_a_comment_does_not(cli, home, own_model):
    part = next(Path(own_model[1]).glob("*_part.py"))
    cli("run", *own_model)
    part.write_text('"""New words."""\nBIAS = 0.0  # the same\n')
    assert "0 to do" in cli("run", *own_model)
    part.write_text("BIAS = 0.25\n")
    assert start(home, " ".join(["run", *own_model])).wait() == 0
    assert len({metrics["rmse"] for metrics in results(home).values()}) == 2


def test_a_killed_sweep_carries_on_to_the_results_of_a_calm_one(cli, home, tmp_path, monkeypatch):
    log = home.with_suffix(".log")
    for interruption, code in ((signal.SIGKILL, -9), (signal.SIGINT, 130)):
        before = len(results(home))
        process = start(home, SWEEP)
        wait_until(lambda before=before: len(results(home)) > before)
        process.send_signal(interruption)
        assert process.wait() == code, log.read_text()
    assert "Traceback" not in log.read_text()
    cli(*SWEEP.split())
    assert statuses(home / "mlflow.db") == {"FINISHED": 8}
    monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "calm"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{home}/mlflow.db")
    cli(*SWEEP.split())
    assert results(home) == results(tmp_path / "calm")


@pytest.mark.parametrize(
    ("module", "name", "becomes"),
    [
        (pipeline, "run", RuntimeError("Not the cause.")),
        (pipeline, "run", None),
        (sweep_launcher, "job_files", UserError("Not the cause.")),
    ],
)
def test_ctrl_c_stops_a_sweep_even_if_a_library_replaces_or_drops_the_exception(
    cli, home, monkeypatch, module, name, becomes
):
    real = getattr(module, name)

    def interrupted(*arguments):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if becomes:
                raise becomes from None
        return real(*arguments)

    monkeypatch.setattr(module, name, interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    try:
        printed = cli("run", "-m", "model=least_squares", "dataset.lookback=1,2", code=130)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert "Not the cause" not in printed
    assert len(results(home)) <= 1


def test_processes_starting_together_on_an_empty_store_lose_and_repeat_nothing(home):
    processes = [start(home, f"run -m model=least_squares dataset.lookback=1,{own}") for own in (2, 3, 4)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert statuses(home / "mlflow.db") == {"FINISHED": 4}


def test_a_full_disk_leaves_no_half_run_and_the_same_command_carries_on(cli, home, monkeypatch, mlflow_runs):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(folder_writer, "write_text", full)
        printed = cli("run", "model=persistence", code=1)
    assert "No space left" in printed
    assert "Traceback" not in printed
    assert not list(home.glob("runs/*"))
    cli("run", "model=persistence")
    (run,) = mlflow_runs()
    assert (run.info.status, "error" in run.data.tags) == ("FINISHED", False)
