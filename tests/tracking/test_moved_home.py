"""After QBENCH_HOME is moved or copied, its artifacts are read and written at the new place alone."""

import shutil

import pytest

from qbench._tracking.address import sqlite_uri
from qbench._tracking.mlflow_run import MlflowRun
from qbench._tracking.store import open_client
from qbench._tracking.tracker import Tracker

SWEEP = ("run", "-m", "model=least_squares", "dataset.lookback=1,2")


def snapshot(folder):
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*")}


def locations():
    client = open_client()
    experiments = client.search_experiments()
    ids = [experiment.experiment_id for experiment in experiments]
    found = [entry.artifact_location for entry in (*experiments, *client.search_logged_models(ids))]
    return found + [run.info.artifact_uri for run in client.search_runs(ids)]


@pytest.fixture
def publish(tmp_path):
    """Publishes a run that has one artifact, and returns the URI of its artifacts."""
    (tmp_path / "files").mkdir()
    (tmp_path / "files/a.txt").write_text("a")

    def publish(key, experiment="study"):
        run_id = Tracker().publish(MlflowRun(key, key, experiment, tmp_path / "files"), replace=True)
        assert [file.path for file in open_client().list_artifacts(run_id)] == ["a.txt"]
        return open_client().get_run(run_id).info.artifact_uri

    return publish


@pytest.mark.slow
@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_new_runs_models_and_republished_parents_go_to_the_new_path(cli, home, tmp_path, monkeypatch, transfer):
    cli(*SWEEP)
    new = transfer(home, tmp_path / "new home")
    before = snapshot(home)
    monkeypatch.setenv("QBENCH_HOME", str(new))
    assert "0 to do" in cli(*SWEEP)
    cli("run", "model=persistence")
    assert snapshot(home) == before
    assert all(uri.startswith(f"{new.as_uri()}/artifacts") for uri in locations())
    assert len(list(new.glob("artifacts/models/*/artifacts/MLmodel"))) == 3
    assert len(list(new.glob("artifacts/*/artifacts/forecasts.csv"))) == 3


@pytest.mark.parametrize("name", ["new", "a%41 b?c#d [é]'$x"])
def test_a_home_can_move_again_and_back_and_keeps_its_receipts(store, home, tmp_path, monkeypatch, publish, name):
    publish("first")
    for source, target in ((home, tmp_path / name), (tmp_path / name, home)):
        source.rename(target)
        monkeypatch.setenv("QBENCH_HOME", str(target))
        assert list(Tracker().finished(["first"])) == ["first"]
        assert publish("first").startswith(target.as_uri())
        assert not source.exists()


def test_a_location_that_the_user_chose_stays(store, home, tmp_path, monkeypatch, publish):
    chosen = {"outside": tmp_path / "disk/artifacts", "beside": home / "mine", "within": home / "artifacts/mine"}
    for name, folder in chosen.items():
        store.create_experiment(name, folder.as_uri())
        publish(name, name)
    publish("ours")
    monkeypatch.setenv("QBENCH_HOME", str(shutil.copytree(home, tmp_path / "new")))
    assert publish("ours").startswith((tmp_path / "new").as_uri())
    for name, folder in chosen.items():
        assert open_client().get_experiment_by_name(name).artifact_location == folder.as_uri()
        assert publish(name, name).startswith(folder.as_uri())


@pytest.mark.parametrize("is_copy", [False, True], ids=["another home", "a copy of the first"])
@pytest.mark.parametrize("place", ["home/mlflow.db", "shared.db"])
def test_live_homes_that_share_a_store_keep_their_locations(
    store, home, tmp_path, monkeypatch, publish, empty_database, place, is_copy
):
    shutil.copy(empty_database, tmp_path / "shared.db")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(tmp_path / place))
    first = publish("first")
    if is_copy:
        shutil.copytree(home, tmp_path / "other")
    monkeypatch.setenv("QBENCH_HOME", str(tmp_path / "other"))
    assert publish("second", "theirs").startswith((tmp_path / "other").as_uri())
    seen_by_other = locations()
    monkeypatch.setenv("QBENCH_HOME", str(home))
    assert first in seen_by_other
    assert locations() == seen_by_other


def test_a_store_outside_the_home_follows_a_home_that_has_gone(home, tmp_path, monkeypatch, publish, empty_database):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(shutil.copy(empty_database, tmp_path / "shared.db")))
    publish("first")
    monkeypatch.setenv("QBENCH_HOME", str(home.rename(tmp_path / "new")))
    assert publish("second").startswith((tmp_path / "new").as_uri())
    assert not home.exists()


def test_artifacts_that_an_earlier_release_wrote_to_the_old_path_are_fetched(
    store, home, tmp_path, monkeypatch, publish
):
    publish("first")
    new = home.rename(tmp_path / "new")
    home.mkdir()
    (new / "artifacts").rename(home / "artifacts")
    before = snapshot(home)
    monkeypatch.setenv("QBENCH_HOME", str(new))
    assert all(uri.startswith(new.as_uri()) for uri in locations())
    assert len(list(new.glob("artifacts/*/artifacts/a.txt"))) == 1
    assert snapshot(home) == before


def test_making_a_store_removes_no_file_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr("qbench._tracking.mlflow_internals.create_schema", lambda draft, _: draft.touch())
    monkeypatch.setattr("qbench._tracking.store.follow_moved_home", lambda _: None)
    monkeypatch.setattr("mlflow.MlflowClient", lambda _: None)
    (tmp_path / "store.db.1.part").write_text("mine")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", sqlite_uri(tmp_path / "store.db"))
    open_client()
    assert {file.name for file in tmp_path.iterdir()} == {"home", "store.db", "store.db.1.part"}
