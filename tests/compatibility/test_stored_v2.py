"""The models, checkpoint, export and pickles that commit 897b02c wrote."""

import importlib.util
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from qbench.report.text import latex, markdown
from qbench.tables.evidence import read_evidence
from qbench.tables.summary import Summary

import qbench
from qbench.training.checkpoint import Checkpoint

pytestmark = pytest.mark.slow

V2 = Path(__file__).parents[1] / "stored" / "v2"
EXPECTED = json.loads((V2 / "expected.json").read_text())
TRANSFORMERS = ("informer", "autoformer", "fedformer", "patchtst")


def assert_same_forecast(frame, name):
    found, expected = (
        pd.read_csv(io.StringIO(text)) for text in (frame.to_csv(), EXPECTED["models"][name]["forecast"])
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5 if name in TRANSFORMERS else 1e-9, atol=0)  # float32


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_a_model_gives_the_forecasts_and_intervals_that_it_gave_before_it_was_saved(name, stored, caplog):
    if name in TRANSFORMERS and not importlib.util.find_spec("neuralforecast"):
        pytest.skip("needs the `transformers` extra")
    model, history = (
        qbench.load_model(stored(f"v2/models/{name}")),
        pd.read_csv(V2 / EXPECTED["models"][name]["history"]),
    )
    assert [record.getMessage() for record in caplog.records if record.name.startswith("qbench")] == []
    assert_same_forecast(model.forecast(history, level=EXPECTED["level"]), name)


@pytest.mark.parametrize("name", ["qnn", "many_series", "own_module"])
def test_a_model_is_served_by_mlflow_and_can_be_saved_again(name, stored, tmp_path):
    import mlflow.pyfunc

    folder, history = stored(f"v2/models/{name}"), pd.read_csv(V2 / EXPECTED["models"][name]["history"])
    levels = {"level": [float(level) for level in EXPECTED["level"]]}
    assert_same_forecast(mlflow.pyfunc.load_model(str(folder)).predict(history, params=levels), name)
    qbench.load_model(folder).save(tmp_path / "again")
    assert_same_forecast(qbench.load_model(tmp_path / "again").forecast(history, **levels), name)


def test_a_checkpoint_opens_whole():
    checkpoint = Checkpoint.load(V2 / "checkpoint.npz")
    with np.load(V2 / "checkpoint.npz") as file:
        arrays = dict(file)
    assert checkpoint.history == json.loads(arrays.pop("header").item())["history"]
    assert (len(checkpoint.history), checkpoint.best_epoch) == (3, 3)
    groups = ("weights", "best_weights", "optimiser")
    found = {f"{group}/{name}": value for group in groups for name, value in getattr(checkpoint, group).items()}
    np.testing.assert_equal(found, arrays)


def test_a_table_and_its_evidence_open_whole():
    folder = V2 / "export/sales"
    summary, evidence = Summary.load(folder / "table.json"), read_evidence(folder / "evidence.zip")
    written, again = json.loads((folder / "table.json").read_text(encoding="utf-8")), json.loads(summary.to_json())
    for key in written.keys() - {"format_version"}:
        if key in ("cells", "comparisons", "claims", "contests"):  # a later format may append columns
            again[key] = [row[: len(written[key][0])] for row in again[key]]
        assert again[key] == written[key], key
    assert [claim.verdict for claim in summary.claims] == ["not supported", "supported"]
    assert summary.budget == "budget=quick"
    assert all("3 epochs and 2 seeds." in render(summary) for render in (markdown, latex))

    assert (evidence.checksum, evidence.request.command) == (summary.evidence, summary.command)
    results = evidence.results()
    assert [row.kind for row in results.table.rows] == ["quantum", "classical", "naive"]
    for cell in summary.cells:
        assert np.median(results.values(cell.model, cell.setting, cell.metric)) == pytest.approx(cell.value, rel=1e-9)


def test_an_export_is_verified_and_imported(cli, stored, mlflow_runs):
    export = stored("v2/export")
    assert "Recomputed 1 table(s) from 4 runs: no difference." in cli("verify", export)
    cli("import", export)
    assert sorted(run.data.tags["qbench.kind"] for run in mlflow_runs()) == ["run"] * 4 + ["table"]


@pytest.mark.parametrize("suffix", ["pkl", "pt"])
@pytest.mark.parametrize("state", ["new", "used"])
@pytest.mark.parametrize("name", ["layer", "hybrid"])
def test_a_pickled_accelerated_module_gives_the_same_outputs_and_gradients(name, state, suffix, stored, monkeypatch):
    folder = stored("v2/accelerated")
    monkeypatch.syspath_prepend(folder)
    file, expected = folder / f"{name}-{state}.{suffix}", json.loads((folder / "expected.json").read_text())
    module = torch.load(file, weights_only=False) if suffix == "pt" else pickle.loads(file.read_bytes())
    monkeypatch.setattr("pennylane.qnn.TorchLayer._evaluate_qnode", lambda *_: pytest.fail("It ran on PennyLane."))

    inputs = torch.tensor(expected["inputs"], dtype=torch.float64, requires_grad=True)
    outputs, expected = module(inputs), expected["modules"][name]
    outputs.sin().sum().backward()
    np.testing.assert_allclose(outputs.detach(), expected["outputs"], rtol=0, atol=1e-12)
    leaves = {"inputs": inputs, **dict(module.named_parameters())}
    assert leaves.keys() == expected["gradients"].keys()
    for key, leaf in leaves.items():
        np.testing.assert_allclose(leaf.grad.flatten(), expected["gradients"][key], rtol=0, atol=1e-12, err_msg=key)
