"""Each thing inside MLflow that qbench relies on. A failure after an upgrade names the file to change."""

import sqlite3
from contextlib import closing
from pathlib import Path

import mlflow
import pandas as pd
import pytest

from qbench._runs.folder import MODEL_FILES
from qbench._runs.mlflow_model_files import logged_description
from qbench._runs.planner import Planner
from qbench._runs.worker import execute
from qbench._tracking import mlflow_internals as internals
from qbench._tracking import ui_links
from qbench._tracking.address import database_file, sqlite_uri
from qbench._tracking.mlflow_run import Published
from qbench._tracking.receipts import Receipts
from qbench.config import run_config


def changed(what, file="_tracking/mlflow_internals.py"):
    return f"MLflow has changed {what}. Update qbench/{file}."


@pytest.mark.slow
def test_its_store_class_makes_a_schema_that_its_client_opens(tmp_path):
    internals.create_schema(tmp_path / "new.db", tmp_path / "files")
    default = mlflow.MlflowClient(sqlite_uri(tmp_path / "new.db")).get_experiment(internals.DEFAULT_EXPERIMENT)
    assert default.artifact_location == (tmp_path / "files/0").as_uri(), changed("SqlAlchemyStore")


def test_the_columns_that_qbench_writes_exist(store):
    wanted = {table: {column, "experiment_id"} for table, column in internals.ARTIFACT_COLUMNS.items()}
    wanted |= {"model_versions": {*internals.REGISTRY_COLUMNS, "run_id"}, "tags": {"run_uuid", "key", "value"}}
    with closing(sqlite3.connect(database_file())) as database:
        for table, columns in wanted.items():
            found = {row[1] for row in database.execute(f"PRAGMA table_info({table})")}
            assert columns <= found, changed(f"its table {table}")


def test_tags_written_into_its_table_are_the_runs_tags(store):
    run_id = store.create_run("0", tags={"kept": "first"}).info.run_id
    internals.insert_tags(database_file(), {run_id: {"kept": "second", "new": "value"}})
    assert {"kept": "first", "new": "value"}.items() <= store.get_run(run_id).data.tags.items(), changed("its tags")


def test_locations_changed_in_its_tables_are_where_it_writes(store, tmp_path):
    experiment = store.create_experiment("mine", (tmp_path / "old").as_uri())
    run_id = store.create_run(experiment).info.run_id
    model = store.create_logged_model(experiment, "net", run_id)
    store.create_registered_model("net")
    store.create_model_version("net", model.artifact_location)
    store.log_text(run_id, "", "before.txt")
    location = internals.ExperimentLocation(experiment, (tmp_path / "old").as_uri())
    assert location in internals.experiment_locations(database_file()), changed("its experiments table")
    folders = [f"{run_id}/artifacts", f"models/{model.model_id}/artifacts"]
    assert internals.artifact_subfolders(database_file(), location) == folders, changed("its artifacts' folders")

    internals.change_locations(database_file(), {location: (tmp_path / "new").as_uri()})
    internals.forget_artifact_locations()
    store.log_text(run_id, "", "after.txt")
    assert (tmp_path / "new" / folders[0] / "after.txt").exists(), changed("its runs table or its cache of locations")
    moved = (tmp_path / "new" / folders[1]).as_uri()
    assert store.get_logged_model(model.model_id).artifact_location == moved, changed("its logged_models table")
    assert store.get_model_version_download_uri("net", "1") == moved, changed("its model_versions table")


def test_an_outdated_schema_is_recognised(empty_database, tmp_path):
    (tmp_path / "old.db").write_bytes(empty_database.read_bytes())
    with closing(sqlite3.connect(tmp_path / "old.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'older'")
    with pytest.raises(mlflow.MlflowException) as raised:
        mlflow.MlflowClient(sqlite_uri(tmp_path / "old.db"))
    assert internals.says_schema_is_outdated(str(raised.value)), changed(f"this message: {raised.value}")


@pytest.mark.parametrize("uri", ["nonsense://store", "file://{}"])
def test_a_uri_that_is_no_server_or_database_is_recognised(uri, tmp_path):
    with pytest.raises(mlflow.MlflowException) as raised:
        mlflow.MlflowClient(uri.format(tmp_path))
    assert internals.says_uri_is_unsupported(str(raised.value)), changed(f"this message: {raised.value}")


def test_it_says_when_a_model_is_answering_a_request():
    from mlflow.pyfunc.utils.environment import _simulate_serving_environment

    assert not internals.is_answering_a_request()
    with _simulate_serving_environment():
        assert internals.is_answering_a_request(), changed("how it marks a serving process")


def test_an_unknown_run_is_recognised(store):
    with pytest.raises(mlflow.MlflowException) as raised:
        store.get_run("0" * 32)
    assert internals.says_no_such_run(raised.value), changed("the error code for an unknown run")


def test_the_database_file_shows_each_write_and_no_read(store):
    published = {"key": Published(store.create_run("0").info.run_id, "0")}
    Receipts().confirm(published)
    store.search_runs(["0"])
    advice = changed("how it uses SQLite's journal", "_tracking/receipts.py")
    assert Receipts().confirmed(["key"]) == published, advice
    header = database_file().read_bytes()[:100]
    store.set_tag(published["key"].run_id, "new", "value")
    assert database_file().read_bytes()[:100] != header, advice
    assert Receipts().confirmed(["key"]) is None


def test_its_ui_has_the_routes_and_parameters_of_our_links():
    query = "workflowType=machine_learning"
    assert ui_links.page("1", "abc") == f"#/experiments/1/runs/abc?{query}"
    assert ui_links.search_page(["1", "2"], "x").startswith(f"#/compare-experiments/s?{query}&experiments=")
    missing = {b"/experiments/:experimentId/runs/:runUuid", b"/compare-experiments/:searchString"}
    missing |= {b"workflowType", b"machine_learning", b"searchFilter", b"orderByKey", b"orderByAsc"}
    for script in Path(mlflow.__file__).parent.glob("server/js/build/static/js/*.js"):
        text = script.read_bytes()
        missing = {part for part in missing if part not in text}
    assert not missing, changed(f"its UI, which no longer has {missing}", "_tracking/ui_links.py")


@pytest.mark.slow
def test_it_reads_the_model_files_that_qbench_writes_by_hand():
    job = Planner().plan(run_config(["model=persistence"]), "run")
    assert execute(job, 1) is None
    folder = (job.folder / MODEL_FILES[0]).parent
    (folder / "MLmodel").write_text(logged_description(folder, "m-1", "abc"))
    advice = changed("the MLmodel format", "_runs/mlflow_model_files.py")
    model = mlflow.pyfunc.load_model(str(folder))
    signature = model.metadata.signature
    assert (model.metadata.model_id, model.metadata.run_id) == ("m-1", "abc"), advice
    assert (signature.inputs, signature.outputs.input_names()) == (None, ["x"]), advice
    assert [param.name for param in signature.params.params] == ["level", "refit"], advice
    assert isinstance(model.input_example, pd.DataFrame), advice
    assert len(model.predict(model.input_example)) == 1, advice
    assert Path(mlflow.pyfunc.get_model_dependencies(str(folder))).name == "requirements.txt", advice
