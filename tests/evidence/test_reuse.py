"""`qbench reproduce --from`: runs that evidence has are taken, and only the others are trained."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from qbench._revisions import REVISIONS
from tests.helpers.evidence import rewrite
from tests.helpers.folders import EXAMPLES, RESULTS

pytestmark = pytest.mark.slow
BASIC = "hydra/launcher=basic"
WITH_ONE_MORE = """
defaults: [mackey-glass, _self_]
rows:
  - {name: qnn, label: QNN, kind: quantum}
  - {name: hqnn, label: HQNN, kind: quantum}
  - {name: mlp, label: MLP}
  - {name: cnn, label: CNN}
  - {name: lstm, label: LSTM}
  - {name: persistence, label: Persistence, kind: naive}
  - {name: linear_ridge, label: Ridge}
"""


def sources(folder):
    return pd.read_csv(folder / "runs.csv").groupby("source")["model"].unique().map(set).to_dict()


def test_a_table_that_is_all_in_evidence_comes_out_as_committed_with_nothing_trained(store, home):
    script = "import sys; from qbench.cli import main; assert not main(sys.argv[1:]); assert 'torch' not in sys.modules"
    command = [sys.executable, "-c", script, "reproduce", "mackey-glass", "--from", RESULTS]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "All 52 runs were taken from evidence" in printed
    assert not (home / "runs").exists()
    for name in ("table.csv", "table.tex", "figure5-qnn.png", "figure7-loss.png"):
        assert (home / "tables/mackey-glass" / name).read_bytes() == (RESULTS / "mackey-glass" / name).read_bytes()


def test_a_new_row_is_trained_and_marked_and_the_table_verifies(cli, home, tmp_path, mlflow_runs):
    (tmp_path / "own/table").mkdir(parents=True)
    (tmp_path / "own/table/mine.yaml").write_text(WITH_ONE_MORE)
    printed = cli("reproduce", "mine", "-cd", tmp_path / "own", "--from", RESULTS / "mackey-glass", BASIC)
    folder = home / "tables/mine"
    assert "51 of 52 runs were taken from evidence" in printed
    assert "Trained here: Ridge (1 of 1)." in (folder / "table.md").read_text()
    assert sources(folder)["trained"] == {"linear_ridge"}
    assert len(mlflow_runs("tags.`qbench.kind` = 'run'")) == len(list(home.glob("runs/*"))) == 1
    assert (folder / "figure5-qnn.png").read_bytes() == (RESULTS / "mackey-glass/figure5-qnn.png").read_bytes()
    assert "Kept as exported" in printed
    ours, committed = (
        pd.read_csv(one / "table.csv").query("model == 'qnn'") for one in (folder, RESULTS / "mackey-glass")
    )
    pd.testing.assert_frame_equal(ours, committed)
    cli("export", tmp_path / "shipped")
    cli("verify", tmp_path / "shipped")


def test_without_the_flag_or_with_another_config_or_revision_a_run_is_trained(cli, home, monkeypatch):
    table, folder = (
        ["reproduce", "mackey-glass", "models=[least_squares,persistence]", BASIC],
        home / "tables/mackey-glass",
    )
    cli(*table, "--from", RESULTS / "mackey-glass")
    assert sources(folder) == {"evidence": {"least_squares", "persistence"}}
    assert "taken from evidence" not in cli(*table)
    assert sources(folder) == {"trained": {"least_squares", "persistence"}}
    cli(*table, "--from", RESULTS / "mackey-glass", "model.intercept=false")
    assert sources(folder) == {"evidence": {"persistence"}, "trained": {"least_squares"}}
    monkeypatch.setitem(REVISIONS, "models.persistence", 2)
    cli(*table, "--from", RESULTS / "mackey-glass")
    assert sources(folder) == {"evidence": {"least_squares"}, "trained": {"persistence"}}


def test_a_run_of_the_users_code_is_taken_and_replayed_until_the_code_is_edited(cli, home, tmp_path):
    own = shutil.copytree(EXAMPLES, tmp_path / "own", ignore=shutil.ignore_patterns("__pycache__"))
    (own / "my_models.py").rename(own / "reused_models.py")
    config = own / "model/my_gru.yaml"
    config.write_text(config.read_text().replace("my_models", "reused_models"))
    (own / "table/one.yaml").write_text("title: One\nrows: [{name: my_gru}]\n")
    table = ["reproduce", "one", "-cd", own, "trainer.epochs=1", "trainer.batch_size=128", BASIC]
    cli(*table)
    cli("export", tmp_path / "shipped")
    assert "All 1 runs were taken" in cli(*table, "--from", tmp_path / "shipped")
    assert "none differed" in cli("verify", tmp_path / "shipped", "--replay", "all", "-cd", own)
    (own / "reused_models.py").write_text((own / "reused_models.py").read_text() + "EDITED = 1\n")
    assert "none is taken" in cli(*table, "--from", tmp_path / "shipped")


def test_other_data_is_trained_and_inconsistent_or_missing_evidence_is_refused(cli, tmp_path):
    folder = shutil.copytree(RESULTS / "mackey-glass", tmp_path / "table")
    table = ["reproduce", "mackey-glass", "models=[persistence]", BASIC, "--from"]

    def edit(change):
        rewrite(folder / "evidence.zip", lambda all: [change(run["result"]) for run in all["runs"]], checksum=True)

    edit(lambda result: result["metrics"].update(rmse=0.001))
    assert "has an rmse of 0.001" in cli(*table, folder, code=2)
    edit(lambda result: result.update(data_checksum="other"))
    assert "none is taken" in cli(*table, folder)
    assert "is not a folder" in cli(*table, tmp_path / "absent", code=2)
    assert "There is no evidence" in cli(*table, tmp_path / "home", code=2)


def test_a_noise_study_is_kept_with_its_run(cli, home, mirror):
    cli("reproduce", "solar-noise", "--from", RESULTS / "solar-noise", BASIC)
    ours, committed = (json.loads((root / "solar-noise/table.json").read_text()) for root in (home / "tables", RESULTS))
    assert ours["hardware"] == committed["hardware"] != []
    assert ours["figures"] == committed["figures"]
