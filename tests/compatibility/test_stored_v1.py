"""Files written by released versions, on made-up data. They are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qbench
from qbench._report.markdown_and_latex import markdown
from qbench._report.summary import Summary
from qbench._runs.folder import Record
from qbench.errors import UserError
from qbench.training.checkpoint import Checkpoint
from tests.helpers.folders import STORED

pytestmark = pytest.mark.slow

V1 = STORED / "v1"
EXPECTED = json.loads((V1 / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED["forecasts"])
def test_a_version_1_model_forecasts_what_it_did_when_it_was_saved(name):
    forecast = qbench.load_model(V1 / "models" / name).predict(np.array(EXPECTED["window"]))
    assert forecast.item() == pytest.approx(EXPECTED["forecasts"][name], rel=1e-9)


def test_a_version_1_run_checkpoint_and_table_open_whole():
    record, checkpoint = Record(V1 / "run"), Checkpoint.load(V1 / "checkpoint.npz")
    test = record.forecasts().query("part == 'test'")
    assert record.values["mse"] == pytest.approx(record.window_losses().mean())
    assert record.values["mae"] == pytest.approx((test["forecast y"] - test["actual y"]).abs().mean())
    assert [epoch["train_loss"] for epoch in checkpoint.history] == [epoch["train_loss"] for epoch in record.history]
    np.testing.assert_equal(checkpoint.best_weights, qbench.load_model(V1 / "models/mlp").fitted.model.state())
    assert f"{record.values['rmse']:.4g}" in markdown(Summary.load(V1 / "table.json"))


def test_a_model_from_a_later_release_or_a_damaged_one_is_refused_plainly(tmp_path):
    folder = Path(shutil.copytree(V1 / "models/mlp", tmp_path / "model"))
    (folder / "weights.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(UserError, match="no readable qbench model"):
        qbench.load_model(folder)
    (folder / "model.json").write_text('{"format_version": 99}')
    with pytest.raises(UserError, match="Upgrade qbench"):
        qbench.load_model(folder)
