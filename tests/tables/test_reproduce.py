"""`qbench reproduce`, from a table's config to its files."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.helpers.own_tables import HERE, cells, own_table

pytestmark = pytest.mark.slow


def test_a_table_holds_medians_and_percentiles_of_its_seeds_and_is_not_trained_twice(cli, home, mlflow_runs):
    command = ("reproduce", "mackey-glass", "seeds=3", "models=[qnn,persistence]", HERE)
    printed, table = cli(*command), cells(home, "mackey-glass").set_index(["model", "metric"])
    scores = [run.data.metrics["rmse"] for run in mlflow_runs("params.`model.name` = 'qnn'")]
    cell = table.loc["qnn", "rmse"]
    assert (
        ",".join(cells(home, "mackey-glass")) == "model,setting,metric,published,value,low,high,n_seeds,verdict,basis"
    )
    assert [float(cell[key]) for key in ("value", "low", "high")] == pytest.approx(np.percentile(scores, [50, 10, 90]))
    assert (cell["published"], cell["n_seeds"], cell["verdict"]) == ("0.0136", 3, "reproduced")
    assert table.loc["mlp", "rmse"]["verdict"] == "not run"
    assert re.search(r"QNN +published +60 +0.0136 \*.*\n +ours +60 +0.01", printed)
    assert "| QNN | published | 60 | **0.0136** |" in (home / "tables/mackey-glass/table.md").read_text()
    assert r"QNN & published & 60 & \textbf{0.0136}" in (home / "tables/mackey-glass/table.tex").read_text()
    assert table.loc["qnn", "n_parameters"]["basis"] == "parameter count"
    assert "seeds=3 models=[qnn,persistence]: changed from" in printed
    assert {"table.md", "table.tex", "figure5-qnn.png", "figure7-loss.png"} <= {
        f.name for f in (home / "tables/mackey-glass").iterdir()
    }

    written = {file: file.stat().st_mtime_ns for file in home.glob("runs/*/*")}
    assert "4 finished earlier, 0 to do" in cli(*command)
    assert {file: file.stat().st_mtime_ns for file in home.glob("runs/*/*")} == written
    assert len(mlflow_runs()) == 4 + 1
    tests = pd.read_csv(home / "tables/mackey-glass/statistics.csv").set_index("model")
    assert tests.loc["persistence", "finding"] == "higher error, for these seeds only"


def test_a_quick_budget_is_labelled_in_every_output_and_quoted_cells_stay_quoted(cli, mirror, home):
    printed = cli("reproduce", "weather", "budget=quick", "models=[linear]", "settings=[96]", HERE)
    verdicts = cells(home, "weather").query("setting == 'horizon=96'").groupby("model")["verdict"].first()
    assert (verdicts["linear"], verdicts["informer"], verdicts["qultsf"]) == ("not comparable", "quoted", "not run")
    for text in (printed, *((home / "tables/weather" / name).read_text() for name in ("table.md", "table.tex"))):
        assert "budget=quick" in text
    assert "Estimated time" in printed


def test_the_solar_table_says_what_it_covers_and_puts_class_medians_beside_the_papers(cli, mirror, home):
    printed = cli("reproduce", "solar", "budget=quick", "models=[qft_krr]", "settings=[GOB,DRA]", "model.calls=1", HERE)
    table = cells(home, "solar").query("model == 'qft_krr' and metric == 'nrmse'").set_index("setting")
    assert "16 station(s), 4 of them among the paper's 30" in printed
    assert "could not be drawn" not in printed
    assert list(table.loc["class=B", ["published", "verdict"]]) == ["17", "not comparable"]
    assert float(table.loc["class=B", "value"]) == pytest.approx(
        table.loc[["station=GOB", "station=DRA"], "value"].astype(float).mean()
    )
    assert table.loc["class=A", "verdict"] == "not run"


def test_a_nan_loss_fails_its_run_and_is_never_averaged_in(cli, home, tmp_path, mlflow_runs):
    diverging = {"name": "mlp", "overrides": ["trainer.optimiser=sgd", "trainer.learning_rate=1e30"]}
    table = own_table(tmp_path / "own", rows=[diverging, {"name": "persistence"}], seeds=2, metrics=["rmse"])
    printed = cli("reproduce", *table, code=1)
    assert printed.count("The loss became NaN") == 3  # for each run, and in the table's notes
    assert list(cells(home, "mine")["n_seeds"]) == [0, 1]
    assert sorted(run.info.status for run in mlflow_runs()) == ["FAILED", "FAILED", "FINISHED", "FINISHED"]


def test_the_fair_protocol_gives_every_tunable_model_the_same_trials_and_its_own_folder(cli, home):
    models = "models=[qnn,mlp,boosting,least_squares]"
    cli("reproduce", "lorenz", "protocol=fair", "protocol.trials=3", "trainer.epochs=1", "seeds=1", models, HERE)
    results = [json.loads(file.read_text()) for file in home.glob("runs/*/result.json")]
    assert sorted(len(result["trials"]) for result in results) == [0, 3, 3, 3]
    for result in (result for result in results if result["trials"]):
        best = min(result["trials"], key=lambda trial: trial["validation_mse"] or np.inf)
        assert {**result["tuned"], "validation_mse": best["validation_mse"]} == best
    assert set(cells(home, "lorenz-fair")["verdict"]) == {"not comparable", "not run"}


def test_a_table_says_when_its_runs_come_from_different_cpus(cli, home, tmp_path):
    rows = [{"name": name} for name in ("persistence", "least_squares", "least_squares_individual")]
    command = ("reproduce", *own_table(tmp_path, overrides=["dataset=lorenz"], rows=rows))
    assert "different CPUs" not in cli(*command)

    older, elsewhere, _ = home.glob("runs/*/result.json")
    result = json.loads(older.read_text())
    here = result.pop("cpu")
    older.write_text(json.dumps(result))
    elsewhere.write_text(json.dumps({**json.loads(elsewhere.read_text()), "cpu": "386"}))
    assert "3 finished earlier" in cli(*command)
    assert f"different CPUs (386, {here})" in (home / "tables/mine/table.md").read_text()


def test_readings_share_the_runs_that_they_do_not_change_and_can_be_picked_as_settings(cli, home):
    chosen = "models=[qnn,mlp]", "settings=[default,relu]", "seeds=2", "trainer.epochs=1"
    assert "6 run(s)" in cli("reproduce", "mackey-glass-readings", *chosen, HERE)
    table = cells(home, "mackey-glass-readings").query("metric == 'rmse' and n_seeds > 0")
    assert set(table["setting"]) == {"reading=default", "reading=relu"}
    assert dict(table.groupby("model")["value"].nunique()) == {"qnn": 1, "mlp": 2}
    cli("export", home / "shipped")
    assert "no difference" in cli("verify", home / "shipped")
