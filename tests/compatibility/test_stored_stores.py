"""Working folders that the releases left, each with a whole QBENCH_HOME, taken up by today's commands."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from qbench.runs.record import Record
from qbench.tables.summary import Summary
from qbench.tracking.store import open_client

from qbench.training.checkpoint import Checkpoint

pytestmark = pytest.mark.slow
RUNS = Path("outputs/runs")
both_releases = pytest.mark.parametrize("version", ["v1", "v2"])


@pytest.fixture
def reusable(enter_project):
    """The store of 897b02c, whose runs today's commands must find by their keys."""
    return enter_project("v2")


def statuses():
    client = open_client()
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    return {run.info.run_id: run.info.status for run in runs}


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def assert_same_forecasts(cli, runs):
    for name, run in runs.items():
        cli("forecast", run["run_id"], *run["forecast_arguments"], "-o", "next.csv")
        expected = pd.read_csv(io.StringIO(run["forecast"]))
        pd.testing.assert_frame_equal(pd.read_csv("next.csv"), expected, rtol=1e-9, atol=0, obj=name)


@both_releases
def test_its_runs_open_from_their_folders_and_in_mlflow(version, enter_project):
    expected = enter_project(version)
    assert statuses() == expected["mlflow_runs"]
    for run in expected["runs"].values():
        record, logged = Record(RUNS / run["key"]), open_client().get_run(run["run_id"])
        assert run["metrics"].items() <= record.values.items()
        assert run["metrics"].items() <= logged.data.metrics.items()
        assert record.window_losses().mean() == pytest.approx(run["metrics"]["mse"], rel=1e-9)
        assert record.forecasts().query("part == 'test'")["window"].nunique() == record.values["n_test"]
    assert len(Record(RUNS / expected["runs"]["tuned"]["key"]).result["trials"]) == 2
    assert len(Record(RUNS / expected["runs"]["qnn"]["key"]).history) == 2


@both_releases
def test_its_runs_forecast_the_same_by_their_ids(version, cli, enter_project):
    expected = enter_project(version)
    if version == "v1":  # it stored no code with a model, only the path of the user's folder, which is now here
        for file in RUNS.glob("*/result.json"):
            file.write_text(file.read_text().replace(expected["written_in"], str(Path.cwd())))
    assert_same_forecasts(cli, expected["runs"])


def test_they_do_so_in_a_store_that_was_moved_without_the_users_code(cli, enter_project):
    runs = enter_project("v2")["runs"]
    shutil.rmtree("own")
    assert_same_forecasts(cli, runs)


def test_they_do_so_from_mlflows_artifacts_alone(cli, enter_project):
    runs = enter_project("v2")["runs"]
    shutil.rmtree(RUNS)
    assert_same_forecasts(cli, runs)


@both_releases
def test_its_table_is_reported_and_exported(version, cli, enter_project):
    enter_project(version)
    cli("report")
    (page,) = Path("outputs/report").glob("*.html")
    assert "A small QNN on made-up sales" in page.read_text(encoding="utf-8")
    cli("export", "export")
    assert Summary.load(Path("export/sales/table.json")) == Summary.load(Path("outputs/tables/sales/table.json"))
    assert list(pd.read_csv("export/claims.csv")["paper_protocol"]) == ["not supported", "supported"]


def test_repeating_its_commands_trains_nothing_and_adds_no_mlflow_run(cli, reusable):
    runs, table = contents(RUNS), pd.read_csv("outputs/tables/sales/table.csv")
    for run in reusable["runs"].values():
        printed = cli(*run["command"].split())
        assert "1 finished earlier, 0 to do" in printed, run["command"]
        assert run["run_id"] in printed
    assert "4 finished earlier, 0 to do" in cli(*reusable["table"].split())
    assert statuses() == reusable["mlflow_runs"]
    assert contents(RUNS) == runs
    again = pd.read_csv("outputs/tables/sales/table.csv")
    pd.testing.assert_frame_equal(again[table.columns], table, rtol=1e-9, atol=0)


def test_the_commands_of_864785a_give_the_same_metrics_and_leave_its_runs_whole(cli, enter_project):
    """Its runs have the keys of other code, so they are trained again."""
    expected = enter_project("v1")
    before = contents(RUNS)
    Path("copy/notes.txt").write_text("mine")
    # A user's module draws its first weights in float32.
    for name, tolerance in {"qnn": 1e-9, "csv": 1e-9, "own": 1e-6}.items():
        run = expected["runs"][name]
        cli(*run["command"].split(), *["output_dir=copy"] * (name != "csv"))
        found = Record(Path("copy")).values
        assert {key: found[key] for key in run["metrics"]} == pytest.approx(run["metrics"], rel=tolerance)
    assert Path("copy/notes.txt").read_text() == "mine"
    assert before.items() <= contents(RUNS).items()
    assert expected["mlflow_runs"].items() <= statuses().items()


def test_an_interrupted_run_resumes_from_its_checkpoint_to_the_uninterrupted_result(cli, reusable):
    run = reusable["interrupted"]
    work = Path("outputs/work") / run["key"]
    saved = Checkpoint.load(work / "checkpoints/0/final.npz").history
    cli(*run["command"].split(), "output_dir=resumed")
    record = Record(Path("resumed"))
    # No epoch that was trained again would take the same time to the nanosecond.
    assert [epoch["epoch_seconds"] for epoch in record.history[:3]] == [epoch["epoch_seconds"] for epoch in saved]
    for found, epoch in zip(record.history, run["history"], strict=True):
        assert {key: found[key] for key in epoch} == pytest.approx(epoch, rel=1e-9)
    assert {key: record.values[key] for key in run["metrics"]} == pytest.approx(run["metrics"], rel=1e-9)
    assert statuses() == {**reusable["mlflow_runs"], run["run_id"]: "FINISHED"}
    assert not work.exists()


def test_running_again_into_an_old_output_dir_keeps_the_users_file(cli, enter_project):
    runs = enter_project("v2")["runs"]
    assert Record(Path("copy")).result["mlflow_run_id"] == runs["csv"]["run_id"]
    Path("copy/notes.txt").write_text("mine")
    for name, extra in (("csv", []), ("qnn", ["output_dir=copy"])):
        cli(*runs[name]["command"].split(), *extra)
        assert Record(Path("copy")).values["rmse"] == pytest.approx(runs[name]["metrics"]["rmse"], rel=1e-9)
        assert Path("copy/notes.txt").read_text() == "mine"
    assert json.loads(Path("copy/model/model.json").read_text())["config"]["model"]["name"] == "qnn"


def test_exporting_again_over_an_old_export_gives_one_that_verifies(cli, enter_project, stored):
    enter_project("v2")
    export = stored("v2/export")
    (export / "notes.txt").write_text("mine")
    cli("export", export)
    assert "no difference" in cli("verify", export)
    assert (export / "notes.txt").read_text() == "mine"


def test_exporting_again_keeps_the_users_file_in_the_tables_folder(cli, enter_project, stored):
    enter_project("v2")
    export = stored("v2/export")
    (export / "sales/notes.txt").write_text("mine")
    cli("export", export)
    assert "no difference" in cli("verify", export)
    assert (export / "sales/notes.txt").read_text() == "mine"


@both_releases
def test_its_artifacts_open_and_new_ones_are_written_where_the_store_now_is(version, cli, enter_project):
    expected = enter_project(version)
    old_place = contents(expected["written_in"])
    cli("run", "model=persistence")
    cli("report")
    client = open_client()
    ids = [experiment.experiment_id for experiment in client.search_experiments()]
    uris = [run.info.artifact_uri for run in client.search_runs(ids)]
    uris += [model.artifact_location for model in client.search_logged_models(ids)]
    assert all(uri.startswith(Path("outputs/artifacts").resolve().as_uri()) for uri in uris)
    for run in expected["runs"].values():
        assert "forecasts.csv" in [file.path for file in client.list_artifacts(run["run_id"])]
    assert contents(expected["written_in"]) == old_place
