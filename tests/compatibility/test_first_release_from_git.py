"""What commit 864785a offered and stored. That release itself makes the store, so these need the git history."""

import json
import os
import shutil
import subprocess
import sys

import mlflow
import pandas as pd
import pytest

from qbench._tracking.address import tracking_uri
from qbench._tracking.store import open_client
from qbench.errors import MissingData
from tests.helpers.first_release import released_checkout
from tests.helpers.folders import CASES

DATA = CASES / "plain.csv"
OLD_MODEL = """
from dataclasses import dataclass
from qbench.lookup import locate
from qbench.models.persistence import Persistence
from qbench.pipeline import Fitted

@dataclass(kw_only=True, eq=False)
class Shifted(Persistence):
    def predict(self, inputs):
        return super().predict(inputs) + 0.25
"""
MAKE_STORE = """
import json, sys
from qbench.cli import main
shared = ["-cd", "own", "-cd", "examples", "dataset=file", f"dataset.path={sys.argv[1]}", "dataset.lookback=3"]
shared += ["trainer.epochs=1", "trainer.compile=false"]
for name, model in {"shifted": "shifted", "next": "mod model.module=modules.NextWindow", "gru": "my_gru"}.items():
    assert main(["run", *shared, *f"model={model}".split(), f"output_dir={name}"]) == 0
    run_id = json.load(open(f"{name}/result.json"))["mlflow_run_id"]
    assert main(["forecast", run_id, sys.argv[1], "-o", f"{name}.csv"]) == 0
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    try:
        return released_checkout(tmp_path_factory.mktemp("release"))
    except MissingData as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="module")
def old_store(release, empty_database):
    shutil.copytree(CASES / "own", release / "own")
    (release / "own/old_model.py").write_text(OLD_MODEL)
    (release / "own/model/shifted.yaml").write_text("_target_: old_model.Shifted\n")
    (release / "home").mkdir()
    shutil.copy(empty_database, release / "home")
    settings = {**os.environ, "PYTHONPATH": str(release), "QBENCH_HOME": "home", "MLFLOW_TRACKING_URI": ""}
    subprocess.run([sys.executable, "-c", MAKE_STORE, DATA], cwd=release, env=settings, check=True)
    return release


@pytest.mark.slow
def test_its_store_and_configs_open_run_and_forecast_the_same(cli, old_store, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("QBENCH_HOME", str(old_store / "home"))
    monkeypatch.setattr(sys, "path", sys.path[:])
    ids = {
        name: json.loads((old_store / name / "result.json").read_text())["mlflow_run_id"]
        for name in ("shifted", "next", "gru")
    }
    warnings = {}
    for name, run_id in ids.items():
        caplog.clear()
        cli("forecast", run_id, DATA, "-o", tmp_path / "next.csv")
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / "next.csv"), pd.read_csv(old_store / f"{name}.csv"), rtol=1e-12
        )
        warnings[name] = caplog.text
    assert (warnings["shifted"], warnings["gru"]) == ("", "")
    assert "depends on the other windows" in warnings["next"]

    mlflow.set_tracking_uri(tracking_uri())
    served = mlflow.pyfunc.load_model(f"runs:/{ids['gru']}/model").predict(pd.read_csv(DATA))
    assert served.iloc[0, 0] == pytest.approx(pd.read_csv(old_store / "gru.csv").iloc[0, 1])

    data = ["dataset=file", f"dataset.path={DATA}", "dataset.lookback=3"]
    cli("run", "-cd", old_store / "own", "model=shifted", *data, f"output_dir={tmp_path}/again")
    old, new = (
        json.loads((folder / "result.json").read_text()) for folder in (old_store / "shifted", tmp_path / "again")
    )
    assert old["metrics"].items() <= new["metrics"].items()
    assert [open_client().get_run(run_id).info.status for run_id in ids.values()] == ["FINISHED"] * 3

    (old_store / "own/old_model.py").write_text(OLD_MODEL.replace("0.25", "0.5"))
    cli("forecast", ids["shifted"], DATA)
    assert "that code has changed" in caplog.text
