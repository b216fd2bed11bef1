import errno
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from qbench._launch.table_launcher import TableLauncher
from qbench._runs import folder_writer as recording
from qbench._runs import worker
from qbench._runs.planner import Planner
from qbench._tracking.mlflow_run import KEY_TAG
from qbench.config import compose
from scripts.benchmark import sweeps
from scripts.benchmark.crowding import copy_run
from scripts.benchmark.measuring import start, wait_until

SWEEP = "run -m model=least_squares dataset.lookback=range(1,9)"
OWN_MODEL = """
import os, signal, time
from dataclasses import dataclass
from threadpoolctl import threadpool_info
from qbench.models.persistence import Persistence
from {name}_part import BIAS

@dataclass(kw_only=True, eq=False)
class Own(Persistence):
    fate: str = "live"

    def predict(self, inputs):
        if self.fate == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fate == "linger":
            with open(os.path.join(os.environ["QBENCH_HOME"], "pid"), "w") as stream:
                stream.write(str(os.getpid()))
            time.sleep(300)
        if self.fate == "raise":
            raise KeyError("a fault in the model")
        self.diagnostics = {{"threads": max(pool["num_threads"] for pool in threadpool_info())}}
        return super().predict(inputs) + BIAS
"""


@pytest.fixture
def own_model(tmp_path, request):
    """Arguments that run a model of the user's own, whose code is in two files."""
    name, folder = f"own{abs(hash(request.node.name))}", tmp_path / "own"
    (folder / "model").mkdir(parents=True)
    (folder / f"{name}.py").write_text(OWN_MODEL.format(name=name))
    (folder / f"{name}_part.py").write_text("BIAS = 0.0\n")
    (folder / "model/own.yaml").write_text(f"_target_: {name}.Own\nfate: live\n")
    return ["--config-dir", str(folder), "model=own"]


def test_editing_a_models_code_reruns_it_but_rewording_a_comment_does_not(cli, home, own_model):
    part = next(Path(own_model[1]).glob("*_part.py"))
    cli("run", *own_model)
    part.write_text('"""New words."""\nBIAS = 0.0  # the same\n')
    assert "0 to do" in cli("run", *own_model)
    part.write_text("BIAS = 0.25\n")
    assert start(home, " ".join(["run", *own_model])).wait() == 0
    assert len({metrics["rmse"] for metrics in sweeps.results(home).values()}) == 2


def test_a_killed_sweep_carries_on_to_the_results_of_a_calm_one(cli, home, tmp_path, monkeypatch):
    for count, interruption, code in ((1, signal.SIGKILL, -9), (4, signal.SIGINT, 130)):
        process = start(home, SWEEP)
        wait_until(lambda count=count: len(sweeps.results(home)) >= count)
        process.send_signal(interruption)
        assert process.wait() == code
    assert "Traceback" not in home.with_suffix(".log").read_text()
    cli(*SWEEP.split())
    assert sweeps.statuses(home / "mlflow.db") == {"FINISHED": 8}
    monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "calm"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{home}/mlflow.db")
    cli(*SWEEP.split())
    assert sweeps.results(home) == sweeps.results(tmp_path / "calm")


def test_a_run_left_running_in_mlflow_is_completed_with_no_point_logged_twice(cli, store, mlflow_runs):
    cli("run", "model=mlp", "trainer.epochs=3")
    (run,) = mlflow_runs()
    store.update_run(run.info.run_id, status="RUNNING")
    assert "0 to do" in cli("run", "model=mlp", "trainer.epochs=3")
    assert [(again.info.run_id, again.info.status) for again in mlflow_runs()] == [(run.info.run_id, "FINISHED")]
    assert len(store.get_metric_history(run.info.run_id, "train_loss")) == 3


def test_processes_starting_together_on_an_empty_store_lose_and_repeat_nothing(home):
    processes = [start(home, f"run -m model=least_squares dataset.lookback=1,{own}") for own in (2, 3, 4)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert sweeps.statuses(home / "mlflow.db") == {"FINISHED": 4}


def test_a_full_disk_leaves_no_half_run_and_the_same_command_carries_on(cli, home, monkeypatch, mlflow_runs):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(recording, "write_text", full)
        printed = cli("run", "model=persistence", code=1)
    assert "No space left" in printed
    assert "Traceback" not in printed
    assert not list(home.glob("runs/*"))
    cli("run", "model=persistence")
    (run,) = mlflow_runs()
    assert (run.info.status, "error" in run.data.tags) == ("FINISHED", False)


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_failed_job_and_a_dead_worker_hide_no_other_result(cli, home, own_model, launcher, mlflow_runs):
    printed = cli("run", "-m", *own_model, "model.fate=raise,die,live,last", f"hydra/launcher={launcher}", code=1)
    assert "fate=raise: KeyError: 'a fault in the model'" in printed
    assert "fate=die: Its worker died" in printed
    assert sweeps.statuses(home / "mlflow.db") == {"FINISHED": 2, "FAILED": 2}


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_table_runs_through_a_launcher_whose_workers_share_the_cores(
    cli, own_model, launcher, mlflow_runs, monkeypatch
):
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    (folder := Path(own_model[1]) / "table").mkdir()
    rows = "[{name: own}, {name: other, model: own, overrides: [model.fate=other]}]"
    (folder / "pair.yaml").write_text(f"title: Pair\nrows: {rows}\n")
    cli("reproduce", "pair", *own_model[:2], f"hydra/launcher={launcher}")
    assert [run.data.metrics["threads"] for run in mlflow_runs("params.`model.name` = 'own'")] == [1, 1]


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_local_worker_ends_with_its_killed_command(home, store, own_model, launcher):
    command = start(home, " ".join(["run", "-m", *own_model, "model.fate=linger", f"hydra/launcher={launcher}"]))
    wait_until(lambda: (home / "pid").is_file() and (home / "pid").read_text())
    orphan = psutil.Process(int((home / "pid").read_text()))
    assert orphan.pid != command.pid
    command.kill()
    with suppress(psutil.NoSuchProcess):
        wait_until(lambda: orphan.status() == psutil.STATUS_ZOMBIE, limit=60)
    command.wait()


def test_a_job_that_a_live_worker_has_is_waited_for_and_not_submitted_again(home, monkeypatch):
    job, started, release = Planner().plan(compose(["model=persistence"]), "held"), threading.Event(), threading.Event()

    def write_when_released(*arguments):
        started.set()
        release.wait(60)
        recording.write_record(*arguments)

    monkeypatch.setattr(worker, "write_record", write_when_released)
    threading.Thread(target=worker.execute, args=(job, 1)).start()
    assert started.wait(60)
    launcher = TableLauncher([])
    threading.Timer(1, release.set).start()
    assert launcher.run([job]) == {}
    assert job.is_finished
    assert not (home / "sweeps").exists()


def test_the_slurm_config_composes_and_a_missing_cluster_is_named(cli):
    if shutil.which("srun"):
        pytest.skip("this machine has SLURM")
    assert "srun" in cli("run", "-m", "model=persistence", "hydra/launcher=slurm", code=2)


def test_a_sweep_survives_the_loss_of_a_real_mlflow_server(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (figure,) = sweeps.outage(tmp_path, 8)
    assert figure.met, figure.measured


def test_a_table_is_right_past_mlflows_page_size(cli, home, store):
    cli("run", "model=mlp", "trainer.epochs=1", "seed=5000")
    planner, config = Planner(), compose(["model=mlp", "trainer.epochs=1"])
    copy_run(home, next(iter(sweeps.results(home))), [planner.plan({**config, "seed": s}, "").key for s in range(1101)])
    assert "0 to do" in cli("reproduce", "mackey-glass", "models=[mlp]", "trainer.epochs=1", "seeds=1101")
    cell = pd.read_csv(home / "tables/mackey-glass/table.csv").query("model == 'mlp' and metric == 'mae'").iloc[0]
    assert (cell["value"], cell["n_seeds"]) == (550, 1101)
    last = pd.read_csv(home / "tables/mackey-glass/runs.csv", dtype=str).iloc[-1]
    assert store.get_run(last["mlflow_run_id"]).data.tags[KEY_TAG] == last["key"]
    assert sweeps.statuses(home / "mlflow.db") == {"FINISHED": 1101 + 2}


def test_a_store_with_an_older_schema_says_what_to_run_and_that_works(cli, home):
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db.utils import _get_alembic_config

    cli("run", "model=persistence")
    settings = _get_alembic_config(f"sqlite:///{home}/mlflow.db")
    command.downgrade(settings, ScriptDirectory.from_config(settings).get_revision("head").down_revision)
    assert start(home, "run model=persistence").wait() == 2
    advice = [
        line.strip()
        for line in home.with_suffix(".log").read_text().splitlines()
        if line.startswith(("  cp", "  mlflow"))
    ]
    assert len(advice) == 2
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(" && ".join(advice), shell=True, check=True, env={**os.environ, "PATH": path})
    assert start(home, "run model=persistence").wait() == 0
    with closing(sqlite3.connect(home / "mlflow.db")) as database:
        assert database.execute("SELECT COUNT(*) FROM runs").fetchone() == (1,)
