"""Jobs in the workers of real launchers, which may fail, die or be left behind."""

import threading
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from qbench._launch.table_launcher import TableLauncher
from qbench._runs import folder_writer, worker
from qbench._runs.planner import Planner
from qbench.config import compose
from tests.helpers.processes import start, wait_until
from tests.helpers.stores import statuses

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_failed_job_and_a_dead_worker_hide_no_other_result(cli, home, own_model, launcher, mlflow_runs):
    printed = cli("run", "-m", *own_model, "model.fate=raise,die,live,last", f"hydra/launcher={launcher}", code=1)
    assert "fate=raise: KeyError: 'a fault in the model'" in printed
    assert "fate=die: Its worker died" in printed
    assert statuses(home / "mlflow.db") == {"FINISHED": 2, "FAILED": 2}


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
        folder_writer.write_record(*arguments)

    monkeypatch.setattr(worker, "write_record", write_when_released)
    threading.Thread(target=worker.execute, args=(job, 1)).start()
    assert started.wait(60)
    launcher = TableLauncher([])
    threading.Timer(1, release.set).start()
    assert launcher.run([job]) == {}
    assert job.is_finished
    assert not (home / "sweeps").exists()


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_the_rest_of_a_partly_finished_sweep_runs_side_by_side_in_its_own_folders(
    cli, tmp_path, own_model, launcher, monkeypatch
):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    monkeypatch.setattr("qbench._launch.launcher_settings.WORKER_MEMORY", 1)
    cli("run", *own_model, "model.fate=live")
    sweep = ["model.fate=meet1,live,meet2", f"hydra.sweep.dir={tmp_path}/sweep", f"hydra/launcher={launcher}"]
    assert "1 finished earlier, 2 to do" in cli("run", "-m", *own_model, *sweep)
    for number, fate in enumerate(["meet1", "live", "meet2"]):
        assert f"fate: {fate}" in (tmp_path / f"sweep/{number}/.hydra/config.yaml").read_text()
        assert f"fate={fate}" in (tmp_path / f"sweep/{number}/result.json").read_text()
