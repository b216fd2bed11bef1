"""Two homes that publish to one store: a server, or a database that each of them opens."""

import shutil
import sys

import mlflow
import pandas as pd
import pytest

from qbench._tracking.address import sqlite_uri
from qbench._tracking.mlflow_run import MlflowRun
from qbench._tracking.store import open_client
from qbench._tracking.tracker import Tracker
from tests.helpers.folders import CASES
from tests.helpers.processes import free_port, mlflow_server

DATA = CASES / "newest_first.csv"
RUN = ("run", "dataset=file", f"dataset.path={DATA}")


@pytest.mark.slow
def test_on_a_server_each_home_reads_the_others_runs_and_none_is_doubled(cli, tmp_path, monkeypatch, empty_database):
    shutil.copy(empty_database, tmp_path / "server.db")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with mlflow_server(tmp_path, free_port()) as uri:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "first"))
        cli(*RUN, "model=persistence")
        cli(*RUN, "model=least_squares")
        runs = Tracker().own_runs("")
        (theirs,) = [run for run in runs if run.data.tags["model"] == "least_squares"]
        cli("forecast", theirs.info.run_id, DATA, "-o", tmp_path / "first.csv")
        shutil.rmtree(tmp_path / "first")

        monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "second"))
        (same,) = {run.info.run_id for run in runs} - {theirs.info.run_id}
        assert f"{uri}/#/experiments/1/runs/{same}?" in cli(*RUN, "model=persistence")
        assert len(Tracker().own_runs("")) == 2
        cli("forecast", theirs.info.run_id, DATA, "-o", tmp_path / "second.csv")
        assert (tmp_path / "second.csv").read_text() == (tmp_path / "first.csv").read_text()
        mlflow.set_tracking_uri(uri)
        model = mlflow.pyfunc.load_model(f"models:/{theirs.outputs.model_outputs[0].model_id}", dst_path=str(tmp_path))
        expected = pd.read_csv(tmp_path / "first.csv").iloc[-1, -1]
        assert model.predict(pd.read_csv(DATA)).iloc[-1, -1] == pytest.approx(expected)
        assert (tmp_path / (tmp_path / "requirements.txt").read_text().splitlines()[-1]).is_file()
    mlflow.set_tracking_uri(None)


@pytest.fixture
def publish(tmp_path, monkeypatch, empty_database):
    """Publishes a run with one file from a home, and returns it. With options in its URI, a SQLite file is opened
    through MLflow's client alone, as PostgreSQL is."""
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(shutil.copy(empty_database, tmp_path / "s.db")) + "?timeout=9")
    (tmp_path / "files").mkdir()
    (tmp_path / "files/a.txt").touch()

    def publish(home, key, replace=False):
        monkeypatch.setenv("QBENCH_HOME", str(tmp_path / home))
        run_id = Tracker().publish(MlflowRun(key, key, "study", tmp_path / "files"), replace)
        assert [file.path for file in open_client().list_artifacts(run_id)] == ["a.txt"]
        return open_client().get_run(run_id).info

    return publish


@pytest.mark.parametrize("is_elsewhere", [False, True], ids=["on one machine", "on two"])
def test_on_a_database_each_home_writes_only_its_own_artifacts(publish, tmp_path, is_elsewhere):
    theirs = publish("first", "run")
    publish("first", "table")
    if is_elsewhere:
        shutil.rmtree(tmp_path / "first")
    before = {file: file.stat().st_mtime_ns for file in tmp_path.glob("first/**/*")}
    own = [publish("second", "new"), publish("second", "table", replace=True), publish("second", "table", replace=True)]
    assert all(info.artifact_uri.startswith((tmp_path / "second").as_uri()) for info in own)
    assert (len({info.experiment_id for info in own}), len({info.run_id for info in own})) == (1, 2)
    assert (publish("second", "run").run_id == theirs.run_id) is not is_elsewhere
    assert {file: file.stat().st_mtime_ns for file in tmp_path.glob("first/**/*")} == before
    assert publish("first", "later").experiment_id == theirs.experiment_id


def test_a_folder_that_the_user_chose_for_all_homes_is_used(publish, tmp_path):
    (tmp_path / "team").mkdir()
    open_client().create_experiment("study", (tmp_path / "team/artifacts").as_uri())
    for home in ("first", "second"):
        assert publish(home, home).artifact_uri.startswith((tmp_path / "team").as_uri())


@pytest.mark.parametrize(
    ("scheme", "module", "advice"),
    [("postgresql+psycopg2", "psycopg2", "pip install psycopg2-binary"), ("mysql+pymysql", "pymysql", "Install it")],
)
def test_a_missing_driver_is_named_before_anything_is_trained(cli, home, monkeypatch, scheme, module, advice):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{scheme}://me@127.0.0.1:{free_port()}/runs")
    printed = cli("run", "model=persistence", code=2)
    assert f"needs the driver {module}" in printed
    assert advice in printed
    assert "unavailable" not in printed
    assert not list(home.glob("runs/*"))
