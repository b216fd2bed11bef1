"""Exporting a table with its evidence, checking it from that alone, and loading it into MLflow."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from qbench.cli import main
from tests.helpers.evidence import rewrite
from tests.helpers.folders import RESULTS

pytestmark = pytest.mark.slow
AWKWARD = "=1+1 <b>\\${oc.env:HOME}</b>"


@pytest.fixture(scope="module")
def rendered(tmp_path_factory, empty_database):
    folder = tmp_path_factory.mktemp("evidence")
    table = {
        "title": "Mine",
        "overrides": ["dataset=mackey_glass", "dataset.spacing=1", "trainer.epochs=2"],
        "seeds": 3,
        "versus": "persistence",
        "rows": [{"name": "mlp", "label": AWKWARD}, {"name": "persistence"}],
        "claims": [{"text": "It beats persistence.", "model": "mlp", "against": ["persistence"]}],
    }
    (folder / "own/table").mkdir(parents=True)
    (folder / "own/table/mine.yaml").write_text(yaml.safe_dump(table))
    shutil.copy(empty_database, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QBENCH_HOME", str(folder))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        assert main(["reproduce", "mine", "-cd", str(folder / "own"), "hydra/launcher=basic"]) == 0
        assert main(["export", str(folder / "shipped")]) == 0
    return folder


@pytest.fixture
def shipped(rendered, tmp_path):
    return Path(shutil.copytree(rendered / "shipped", tmp_path / "shipped"))


def test_the_committed_evidence_is_small_names_no_local_folder_and_gives_its_tables(cli):
    for table in ("lorenz-fair", "weather"):  # `make verify` checks them all
        assert "no difference" in cli("verify", RESULTS / table)
    files = list(RESULTS.glob("*/evidence.zip"))
    assert sum(file.stat().st_size for file in files) < 25e6
    for file in files:
        assert b'"/' not in zipfile.ZipFile(file).read("evidence.json")


def test_one_changed_committed_cell_is_named(cli, tmp_path):
    copy = shutil.copytree(RESULTS / "mackey-glass", tmp_path / "mackey-glass")
    table = pd.read_csv(copy / "table.csv", dtype=str)
    table.loc[(table["model"] == "qnn") & (table["metric"] == "rmse"), "value"] = "0.0136"
    table.to_csv(copy / "table.csv", index=False)
    printed = cli("verify", copy, code=1)
    assert "table.csv: model 'qnn', metric 'rmse': value is '0.0136', but the evidence gives '0.014" in printed
    assert "1 difference(s)" in printed


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("mine/statistics.csv", "higher error", "lower error", "finding is 'lower error"),
        ("claims.csv", "not supported", "supported", "paper_protocol is 'supported'"),
        ("mine/table.json", '"not supported"', '"supported"', "verdict is 'supported'"),
        ("mine/table.csv", "persistence,,mae", "other,,mae", "model 'persistence', metric 'mae': this row is missing"),
    ],
)
def test_an_edit_to_any_output_fails_and_imports_nothing(cli, shipped, mlflow_runs, file, old, new, named):
    cli("verify", shipped)
    (shipped / file).write_text((shipped / file).read_text().replace(old, new))
    assert named in cli("verify", shipped, code=1)
    assert "Nothing was imported" in cli("import", shipped, code=2)
    assert not mlflow_runs()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-500]), "damaged or cut short"),
        (lambda file: file.unlink(), "is missing"),
        (lambda file: rewrite(file, lambda all: all["runs"][0]["result"]["metrics"].update(mae=0)), "was edited"),
        (lambda file: rewrite(file, lambda all: all.update(format_version=99)), "Upgrade qbench"),
        (lambda file: rewrite(file, lambda all: all["runs"][0]["result"].clear(), checksum=True), "is damaged"),
        (lambda file: rewrite(file, lambda all: all["runs"].pop(), checksum=True), "is damaged"),
    ],
)
def test_bad_evidence_is_refused_by_name(cli, shipped, mlflow_runs, damage, message):
    damage(shipped / "mine/evidence.zip")
    for command in ("verify", "import"):
        printed = cli(command, shipped, code=2)
        assert message in printed
        assert "mine/evidence.zip" in printed
    assert not mlflow_runs()


def test_code_that_evidence_names_is_never_imported(cli, shipped, tmp_path, monkeypatch):
    (tmp_path / "named_by_evidence.py").write_text("def anything(*_): ...")
    monkeypatch.syspath_prepend(tmp_path)

    def name_code(contents):
        code = "named_by_evidence.anything"
        contents["request"]["table"] |= {"settings_from": code, "figures": {"a": {"draw": code}}}
        for run in contents["runs"]:
            run["config"]["model"]["_target_"] = run["config"]["dataset"]["loader"] = code

    rewrite(shipped / "mine/evidence.zip", name_code, checksum=True)
    cli("verify", shipped)
    cli("import", shipped)
    assert "named_by_evidence" not in sys.modules


def test_imported_runs_are_marked_come_once_and_are_never_reused(cli, shipped, rendered, store, mlflow_runs):
    cli("import", shipped)
    assert "0 entries are new" in cli("import", shipped)
    (page,), runs = mlflow_runs("tags.`qbench.kind` = 'table'"), mlflow_runs("tags.`qbench.kind` = 'run'")
    assert len(mlflow_runs("tags.`qbench.committed` = 'true'")) == len(mlflow_runs()) == 5
    assert {run.data.tags["mlflow.parentRunId"] for run in runs} == {page.info.run_id}
    assert r"=1+1 \<b\>\${oc.env:HOME}\</b\>" in page.data.tags["mlflow.note.content"]
    originals = [json.loads(file.read_text())["metrics"]["rmse"] for file in rendered.glob("runs/*/result.json")]
    assert sorted(run.data.metrics["rmse"] for run in runs) == sorted(originals)
    trained = next(run for run in runs if run.data.tags["model"] == "mlp")
    assert len(store.get_metric_history(trained.info.run_id, "train_loss")) == 2
    assert "hold no weights" in cli("forecast", trained.info.run_id, "any.csv", code=2)
    assert "4 to do" in cli("reproduce", "mine", "-cd", rendered / "own", "hydra/launcher=basic")
    assert len(mlflow_runs()) == 10
