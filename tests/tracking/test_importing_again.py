"""Importing tables into a store that has them in part, or as they were earlier, doubles and loses nothing."""

import copy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from qbench._evidence.mlflow_import import TableImport, import_tables
from qbench._tracking.mlflow_run import Parent
from qbench._tracking.tracker import Tracker
from tests.helpers.committed_tables import committed

NOTE = "mlflow.note.content"
PAGES, RUNS = "tags.`qbench.kind` = 'table'", "tags.`qbench.kind` = 'run'"


def load(*tables):
    return import_tables(tables, lambda: None)


def weather(*horizons):
    settings = [f"horizon={horizon}" for horizon in horizons]
    return committed("weather-baselines", lambda run: run.row == "persistence" and run.setting in settings)


def rendered_again(table, folder, **results):
    """Return the table with another table.json, and with these changes to its runs' results."""
    shutil.copytree(table.folder, folder)
    with (folder / "table.json").open("a") as file:
        file.write("\n")
    records = copy.deepcopy(table.evidence.records)
    for record in records:
        record.run.result.update(results)
    return table._replace(folder=folder, evidence=replace(table.evidence, records=records))


def listed(mlflow_runs, page):
    return sorted(run.info.run_name for run in mlflow_runs(f"tags.`part_of.{page.run_id}` != ''"))


def test_the_readmes_table_is_whole_before_any_other_begins_and_a_stopped_import_resumes(store, mlflow_runs):
    tables = [weather(96, 192), committed("mackey-glass", lambda run: run.row == "persistence")]

    def stop_after_the_second_page():
        if len(mlflow_runs(PAGES)) == 2:
            raise KeyboardInterrupt

    def is_loading():
        return {page.data.tags["table"]: "still loading" in page.data.tags[NOTE] for page in mlflow_runs(PAGES)}

    with pytest.raises(KeyboardInterrupt):
        import_tables(tables, stop_after_the_second_page)
    assert is_loading() == {"mackey-glass": False, "weather-baselines": True}
    assert load(*tables)[0] == 2
    assert is_loading() == {"mackey-glass": False, "weather-baselines": False}
    assert len(mlflow_runs(RUNS)) == 3


@pytest.mark.parametrize("results", [{}, {"finished_at": 1e9}], ids=["from its evidence", "trained again"])
def test_a_table_that_was_rendered_again_updates_its_page(store, mlflow_runs, tmp_path, results):
    # As an earlier release imported it, and then its user edited it.
    earlier = TableImport(weather(96, 192))
    page = Tracker().complete(replace(earlier.page, tags={**earlier.page.tags, NOTE: "My remarks"}))
    for run in earlier.runs:
        Tracker().complete(replace(run, name=run.name.partition(" ")[2], parent=Parent(page.run_id, "table")))

    today = rendered_again(weather(192, 336), tmp_path / "today", **results)
    assert load(today) == (1, page)
    assert listed(mlflow_runs, page) == [f"{steps} persistence on weather horizon={steps}" for steps in (192, 336)]
    assert (len(mlflow_runs(PAGES)), len(mlflow_runs(RUNS))) == (1, 3)
    assert "[All its runs]" in store.get_run(page.run_id).data.tags[NOTE]
    assert "My remarks" in [
        file.read_text() for file in Path(store.download_artifacts(page.run_id, "earlier")).iterdir()
    ]

    store.set_tag(page.run_id, NOTE, "More remarks")
    assert load(today) == (0, page)
    assert store.get_run(page.run_id).data.tags[NOTE] == "More remarks"


def test_the_same_command_on_other_data_is_another_table(store, mlflow_runs, tmp_path):
    _, first = load(weather(96))
    new, second = load(rendered_again(weather(96), tmp_path / "theirs", data_checksum="other"))
    assert (new, len(listed(mlflow_runs, first)), len(listed(mlflow_runs, second))) == (2, 1, 1)


def test_a_deleted_table_is_restored_and_not_doubled(store, mlflow_runs, tmp_path):
    _, page = load(weather(96, 192))
    store.delete_experiment(page.experiment_id)
    assert load(rendered_again(weather(96), tmp_path / "today"))[1] == page
    assert len(Tracker().own_runs("")) == len(mlflow_runs()) == 3
    assert len(listed(mlflow_runs, page)) == 1
