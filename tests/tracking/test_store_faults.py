"""A store that is left half-written, lost, very large or of an older MLflow."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from qbench._runs.planner import Planner
from qbench._tracking.mlflow_run import KEY_TAG
from qbench.config import compose
from tests.helpers.processes import start
from tests.helpers.stores import copy_run, results, statuses, sweep_through_an_outage

pytestmark = pytest.mark.slow


def test_a_run_left_running_in_mlflow_is_completed_with_no_point_logged_twice(cli, store, mlflow_runs):
    cli("run", "model=mlp", "trainer.epochs=3")
    (run,) = mlflow_runs()
    store.update_run(run.info.run_id, status="RUNNING")
    assert "0 to do" in cli("run", "model=mlp", "trainer.epochs=3")
    assert [(again.info.run_id, again.info.status) for again in mlflow_runs()] == [(run.info.run_id, "FINISHED")]
    assert len(store.get_metric_history(run.info.run_id, "train_loss")) == 3


def test_a_sweep_survives_the_loss_of_a_real_mlflow_server(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    code, _, after = sweep_through_an_outage(tmp_path, 8)
    assert (code, after) == (1, {"FINISHED": 8})


def test_a_table_is_right_past_mlflows_page_size(cli, home, store):
    cli("run", "model=mlp", "trainer.epochs=1", "seed=5000")
    planner, config = Planner(), compose(["model=mlp", "trainer.epochs=1"])
    copy_run(home, next(iter(results(home))), [planner.plan({**config, "seed": s}, "").key for s in range(1101)])
    assert "0 to do" in cli("reproduce", "mackey-glass", "models=[mlp]", "trainer.epochs=1", "seeds=1101")
    cell = pd.read_csv(home / "tables/mackey-glass/table.csv").query("model == 'mlp' and metric == 'mae'").iloc[0]
    assert (cell["value"], cell["n_seeds"]) == (550, 1101)
    last = pd.read_csv(home / "tables/mackey-glass/runs.csv", dtype=str).iloc[-1]
    assert store.get_run(last["mlflow_run_id"]).data.tags[KEY_TAG] == last["key"]
    assert statuses(home / "mlflow.db") == {"FINISHED": 1101 + 2}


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
