"""`qbench.reproduce` and the other commands from Python, against the commands themselves."""

import gc
import importlib
import logging
import os
import sys

import pandas as pd
import pytest
import torch
from sklearn.linear_model import Ridge

import qbench
from qbench import paths
from qbench.errors import UserError

pytestmark = pytest.mark.slow

HERE = "hydra/launcher=basic"
TIMES = ["fit_seconds", "mlflow_run_id"]
OWN_MODEL = """
import numpy as np
import qbench

class Level(qbench.Model):
    def fit(self, train, validation=None):
        pass

    def predict(self, inputs):
        return np.full((len(inputs), 1, 1), {level})
"""


def process_state():
    root = logging.getLogger()
    state = [dict(os.environ), os.getcwd(), list(sys.path), list(sys.argv), gc.get_threshold()]
    return [*state, list(root.handlers), root.level, torch.get_num_threads(), torch.get_rng_state().tolist()]


@pytest.fixture
def folder(tmp_path):
    for group in ("table", "model"):
        (tmp_path / "mine" / group).mkdir(parents=True)
    (tmp_path / "mine" / "model" / "level.yaml").write_text("_target_: edited_level.Level\n")
    (tmp_path / "mine" / "edited_level.py").write_text(OWN_MODEL.format(level=0.5))
    (tmp_path / "mine" / "table" / "small.yaml").write_text(
        "title: Small\noverrides: [dataset=mackey_glass]\nrows: [{name: level}]\n"
        "settings: [{name: horizon=1}, {name: horizon=2, overrides: [dataset.lead=2]}]\n"
    )
    return tmp_path / "mine"


def test_compare_reproduce_and_the_commands_give_the_same_numbers(cli, frame, tmp_path):
    frame.to_csv(tmp_path / "waves.csv", index=False)
    options = {"path": str(tmp_path / "waves.csv"), "target": "y", "lookback": 2}
    lines = ["dataset=file", *(f"dataset.{key}={value}" for key, value in options.items()), "trainer.epochs=2"]
    models = ["qnn", "persistence"]
    before = process_state()
    table = qbench.reproduce("compare", seeds=2, models=models, overrides=[*lines, HERE])
    assert process_state() == before

    printed = cli("reproduce", "compare", "seeds=2", "models=[qnn,persistence]", *lines, HERE)
    assert "3 finished earlier, 0 to do" in printed
    assert table.to_markdown() == (table.folder / "table.md").read_text()
    data = qbench.load_dataset("file", **options)
    in_memory = qbench.compare(models, data, seeds=2, overrides=["trainer.epochs=2"])
    pd.testing.assert_frame_equal(in_memory.runs.drop(columns=TIMES), table.runs.drop(columns=TIMES))
    pd.testing.assert_frame_equal(in_memory.statistics, table.statistics)

    run = qbench.run(*lines, "model=qnn", "seed=1").iloc[0]
    stored = table.runs.set_index(["model", "seed"]).loc["qnn", 1]
    assert (run["rmse"], run["mlflow_run_id"]) == (stored["rmse"], stored["mlflow_run_id"])
    study = table.forecaster("qnn", seed=1).hardware(data, shots=100, depolarising=[], repeats=1)
    assert f"{study['rmse'][1]:.4g}" in cli(
        "hardware", run["mlflow_run_id"], "shots=100", "depolarising=[]", "repeats=1"
    )
    assert study.attrs["qubits"] == 2


def test_own_rows_run_in_every_setting_and_leave_the_stores_table_alone(store, folder, home):
    metrics = ["rmse", qbench.Metric(lambda actual, forecast: forecast.max(), "top", True)]
    table = qbench.reproduce("small", models={"ridge": Ridge()}, metrics=metrics, overrides=HERE, config_dirs=[folder])
    cells = table.cells.set_index(["model", "setting", "metric"])["value"]
    data = qbench.load_dataset("mackey_glass", lead=2)
    assert cells["ridge", "horizon=2", "rmse"] == qbench.fit(Ridge(), data).score(data)["rmse"]
    assert len(cells.dropna()) == 8
    assert len(list(home.glob("runs/*"))) == 2
    assert table.folder is None and not (home / "tables").exists()
    assert qbench.verify(table.save(folder / "saved"))
    with pytest.raises(UserError, match="has a row called level already"):
        qbench.reproduce("small", models={"level": Ridge()}, config_dirs=[folder])


def test_with_evidence_only_the_added_row_is_trained(home):
    results = paths.PACKAGE.parent / "results"
    table = qbench.reproduce("mackey-glass", models=["persistence", Ridge()], from_folder=results)
    assert table.runs["model"].tolist() == ["persistence", "Ridge"]
    assert any(note.startswith("1 of 2 runs were taken from evidence") for note in table.notes)
    assert not (home / "runs").exists()


def test_a_module_that_was_edited_after_its_import_runs_as_it_now_is(store, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    imported = importlib.import_module("edited_level")
    (folder / "edited_level.py").write_text(OWN_MODEL.format(level=100.25))
    try:
        table = qbench.reproduce("small", settings=1, overrides=HERE, config_dirs=[folder])
        assert table.runs["rmse"][0] > 50
        assert sys.modules["edited_level"] is imported
    finally:
        del sys.modules["edited_level"]
