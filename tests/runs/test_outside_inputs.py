"""A user's pretrained model: its own doubts reach every output, and its weights are part of its runs' keys."""

import pytest

MODEL = """
import os
import numpy as np
import qbench
from qbench.errors import MissingData

class Pretrained(qbench.Model):
    def fit(self, train, validation=None):
        self.level = float(self.outside_digest())
        os.environ["LEVEL"] = os.environ.get("NEXT_LEVEL", os.environ["LEVEL"])

    def predict(self, inputs):
        return np.full((len(inputs), 1, 1), self.level)

    def reasons_for_doubt(self):
        return ["It may have seen the data."]

    def check(self, shape, n_train):
        self.outside_digest()

    def outside_digest(self):
        if "LEVEL" not in os.environ:
            raise MissingData("Its weights are not here.")
        return os.environ["LEVEL"]
"""
TABLE = """
title: Mine
seeds: 1
metrics: [rmse]
overrides: [dataset=file, dataset.path=tests/cases/seasonal.csv, dataset.horizon=1]
rows: [{name: pretrained, label: Pretrained}, {name: persistence, label: Persistence}]
"""
WARNING = "Warning for Pretrained: It may have seen the data."


@pytest.mark.slow
def test_runs_and_evidence_serve_only_the_same_weights_and_keep_the_doubt(cli, home, tmp_path, monkeypatch):
    own = tmp_path / "own"
    for name, text in {
        "outside_model.py": MODEL,
        "model/pretrained.yaml": "name: pretrained\n_target_: outside_model.Pretrained\n",
        "table/mine.yaml": TABLE,
    }.items():
        (own / name).parent.mkdir(parents=True, exist_ok=True)
        (own / name).write_text(text)
    command = ("reproduce", "mine", "-cd", own, "hydra/launcher=basic")
    monkeypatch.setenv("LEVEL", "0.5")
    assert WARNING in cli(*command)
    cli("export", tmp_path / "exported")
    from_evidence = (*command, "--from", tmp_path / "exported")

    monkeypatch.delenv("LEVEL")
    assert "All 2 runs were taken from evidence" in cli(*from_evidence)
    assert WARNING in (home / "tables/mine/table.md").read_text()

    monkeypatch.setenv("LEVEL", "0.6")
    assert "1 of 2 runs were taken from evidence" in cli(*from_evidence)
    assert len(list((home / "runs").iterdir())) == 3

    monkeypatch.setenv("LEVEL", "0.8")
    monkeypatch.setenv("NEXT_LEVEL", "0.9")
    assert "changed after this run was planned" in cli(*command, code=1)
