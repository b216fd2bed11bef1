"""qbench's runs as MLflow's users meet them."""

import os
import signal

import mlflow
import pytest

from qbench._tracking.address import sqlite_uri, tracking_uri
from qbench._tracking.mlflow_run import Parent
from qbench._tracking.store import open_client
from qbench._tracking.tracker import Tracker
from tests.helpers.folders import CASES
from tests.helpers.processes import start, wait_until
from tests.helpers.stores import statuses

pytestmark = pytest.mark.slow
CHEAP = "model=least_squares"
TABLE = ("reproduce", "compare", "models=[least_squares,persistence]", "hydra/launcher=basic", "dataset=file")


def kind(name):
    return f"tags.`qbench.kind` = '{name}'"


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_curve_grows_while_a_run_trains_and_a_killed_run_does_not_stay_running(home, store, mlflow_runs, launcher):
    command = start(home, f"run -m model=mlp trainer.epochs=100000000 seed=0,1 hydra/launcher={launcher}")
    try:
        wait_until(lambda: mlflow_runs(f"{kind('run')} and metrics.train_loss > 0"), limit=120)
        run = mlflow_runs(f"{kind('run')} and metrics.train_loss > 0")[0]
        assert (run.info.status, run.data.params["model.name"], len(run.inputs.dataset_inputs)) == ("RUNNING", "mlp", 1)
        first = len(store.get_metric_history(run.info.run_id, "train_loss"))
        wait_until(lambda: len(store.get_metric_history(run.info.run_id, "train_loss")) > first, limit=60)
    finally:
        os.killpg(command.pid, signal.SIGKILL)
        command.wait()
    wait_until(lambda: {run.info.status for run in mlflow_runs()} == {"KILLED"}, limit=60)


def test_tables_are_parents_of_their_runs_and_trials_and_a_shared_run_is_found_from_each(cli, store, mlflow_runs):
    table = ("reproduce", "lorenz", "protocol=fair", "protocol.trials=2", "trainer.epochs=1", "hydra/launcher=basic")
    printed = cli(*table, "seeds=1", "models=[mlp]")
    cli(*table, "seeds=1", "models=[mlp,persistence]")
    first, second = sorted(mlflow_runs(kind("table")), key=lambda run: run.info.start_time)
    assert (
        f"/#/experiments/{first.info.experiment_id}/runs/{first.info.run_id}?workflowType=machine_learning" in printed
    )
    members = [mlflow_runs(f"tags.`part_of.{table.info.run_id}` != ''") for table in (first, second)]
    assert [sorted(run.data.tags["model"] for run in runs) for runs in members] == [["mlp"], ["mlp", "persistence"]]
    assert members[0][0].data.tags["mlflow.parentRunId"] == first.info.run_id
    assert "| MLP&emsp; | x&emsp; | published&emsp; | 195&emsp; |" in first.data.tags["mlflow.note.content"]
    assert "table.csv" in [file.path for file in store.list_artifacts(first.info.run_id)]
    trials = mlflow_runs(f"tags.`mlflow.parentRunId` = '{members[0][0].info.run_id}'")
    assert (
        len({run.data.params["trainer.learning_rate"] for run in trials if "validation_mse" in run.data.metrics}) == 2
    )


@pytest.mark.parametrize("options", ["", "?timeout=9"], ids=["in the file", "through the client"])
def test_earlier_runs_join_a_table_and_keep_their_first_parent(store, monkeypatch, options):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracking_uri() + options)
    ids = [store.create_run("0", tags=tags).info.run_id for tags in ({}, {"mlflow.parentRunId": "first"})]
    Tracker().adopt(map(store.get_run, ids), Parent("second", "it's a table"))
    tags = [store.get_run(run_id).data.tags for run_id in ids]
    assert [own["mlflow.parentRunId"] for own in tags] == ["second", "first"]
    assert [own["part_of.second"] for own in tags] == ["it's a table"] * 2


def test_a_sweep_is_one_parent_however_often_it_is_run(cli, store, mlflow_runs):
    for _ in range(2):
        cli("run", "-m", CHEAP, "dataset.lookback=1,2")
    (sweep,) = mlflow_runs(kind("sweep"))
    names = {run.info.run_name for run in mlflow_runs(kind("run"))}
    assert names == {f"{lookback} least_squares on mackey_glass dataset.lookback={lookback}" for lookback in (1, 2)}
    assert [run.data.tags["mlflow.parentRunId"] for run in mlflow_runs(kind("run"))] == [sweep.info.run_id] * 2
    files = [file for file in store.list_artifacts(sweep.info.run_id) if not file.is_dir]
    assert (sweep.info.status, len(files)) == ("FINISHED", 2)


def test_two_homes_that_share_a_store_keep_both_tables(cli, home, tmp_path, monkeypatch, mlflow_runs):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(home / "mlflow.db"))
    for person, file in (("one", "plain.csv"), ("other", "walk.csv")):
        (tmp_path / person).mkdir()
        (tmp_path / person / "data.csv").write_bytes((CASES / file).read_bytes())
        monkeypatch.chdir(tmp_path / person)
        monkeypatch.setenv("QBENCH_HOME", "outputs")
        cli(*TABLE, "dataset.path=data.csv")
    assert (
        len({run.data.tags["mlflow.note.content"].partition("| Rank")[2][:200] for run in mlflow_runs(kind("table"))})
        == 2
    )


@pytest.mark.parametrize("deleted", ["run", "experiment"])
def test_deleting_and_running_again_never_leaves_two_live_runs_for_a_key(cli, store, mlflow_runs, deleted):
    cli("run", CHEAP)
    (run,) = mlflow_runs()
    getattr(store, f"delete_{deleted}")(getattr(run.info, f"{deleted}_id"))
    assert f"/runs/{run.info.run_id}?" in cli("run", CHEAP)
    everywhere = [entry.experiment_id for entry in store.search_experiments(view_type=3)]
    assert [again.info.lifecycle_stage for again in store.search_runs(everywhere, run_view_type=3)] == ["active"]


def test_the_experiment_is_the_command_lines_or_else_the_environments(cli, store, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "study")
    cli("run", CHEAP, "dataset.experiment=2024")
    cli(*TABLE, f"dataset.path={CASES / 'plain.csv'}")
    counts = {entry.name: len(store.search_runs([entry.experiment_id])) for entry in store.search_experiments()}
    assert counts == {"Default": 0, "2024": 1, "study": 3}


def test_any_folder_name_works_as_the_home(cli, tmp_path, monkeypatch):
    home = tmp_path / "odd" / "a%41 b?c#d [é]'$x"
    monkeypatch.setenv("QBENCH_HOME", str(home))
    cli("run", "-m", CHEAP, "dataset.lookback=1,2")
    assert list(home.parent.iterdir()) == [home]
    assert statuses(home / "mlflow.db") == {"FINISHED": 2}
    client = open_client()
    run = client.search_runs(["1"], kind("run"))[0]
    mlflow.set_tracking_uri(tracking_uri())
    assert mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model").metadata.signature
