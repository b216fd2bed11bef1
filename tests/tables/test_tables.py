import csv
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from qbench._judging.pairwise import HIGHER, LOWER
from qbench._judging.quantum_vs_classical import Contest
from qbench._report import escaping
from qbench._report.claims_by_protocol import claim_rows
from qbench._report.figures.run_plots import draw_run
from qbench._report.sentences.answers import answers
from qbench._report.stored_tables import stored_tables
from qbench._report.summary import Summary
from qbench._report.text_table import TextTable
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.config import compose, option_files
from qbench.system.console import duration
from qbench.system.lookup import locate
from tests.helpers.folders import RESULTS

HERE = "hydra/launcher=basic"
AWKWARD = '=1+1 <script>alert("x")</script> $a_b$ | 50% \\input{x} ../y'


def cells(home, name):
    return pd.read_csv(home / "tables" / name / "table.csv", keep_default_na=False)


def own_table(folder, **keys):
    (folder / "table").mkdir(parents=True)
    (folder / "table/mine.yaml").write_text(yaml.safe_dump({"title": "Mine", **keys}))
    return "mine", "--config-dir", folder, HERE


@pytest.mark.parametrize("name", option_files("table"))
def test_every_row_of_every_table_composes(request, name):
    if name.startswith("solar"):
        request.getfixturevalue("mirror")
    table = load_table(name)
    assert all(callable(locate(figure["draw"])) for figure in table.figures.values())
    for place, row in enumerate(table.rows):
        asked = Request.parse(table, [f"protocol={row.only_protocol or ('paper', 'fair')[place % 2]}"])
        own = [
            line
            for line in asked.run_overrides(row, asked.table.settings[-1], asked.chosen_readings[-1])
            if not line.startswith("model.") or line in row.overrides
        ]
        assert compose(own)["model"]["name"] == (row.model or row.name)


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
    assert "15 station(s), 4 of them among the paper's 30" in printed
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
    assert printed.count("The loss became NaN") == 2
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


def test_the_committed_claims_are_those_of_the_committed_tables_and_their_configs():
    with (RESULTS / "claims.csv").open() as stream:
        header, *rows = csv.reader(stream)
    summaries = [table.summary for table in stored_tables(RESULTS)]
    assert ",".join(header) == "paper,claim,paper_protocol,fair_protocol,evidence,across_readings"
    assert rows == [list(row) for row in claim_rows(summaries)]
    for summary in (summary for summary in summaries if summary.evidence and not summary.name.startswith("solar")):
        assert [claim.claim for claim in summary.claims] == [claim.text for claim in load_table(summary.name).claims]


def test_readings_share_the_runs_that_they_do_not_change_and_can_be_picked_as_settings(cli, home):
    chosen = "models=[qnn,mlp]", "settings=[default,relu]", "seeds=2", "trainer.epochs=1"
    assert "6 run(s)" in cli("reproduce", "mackey-glass-readings", *chosen, HERE)
    table = cells(home, "mackey-glass-readings").query("metric == 'rmse' and n_seeds > 0")
    assert set(table["setting"]) == {"reading=default", "reading=relu"}
    assert dict(table.groupby("model")["value"].nunique()) == {"qnn": 1, "mlp": 2}
    cli("export", home / "shipped")
    assert "no difference" in cli("verify", home / "shipped")


def test_the_list_gives_the_time_of_a_tables_committed_runs(cli):
    summary = Summary.load(RESULTS / "mackey-glass/table.json")
    assert re.search(rf"mackey-glass +{duration(round(summary.fit_seconds))}", cli("list"))


def test_a_wide_grid_is_cut_between_columns_and_keeps_its_keys_and_bold_cells():
    grid = TextTable("", ["Model", "a", "b"], [["x", "1" * 9, "2" * 9]], frozenset({(0, 2)}), n_keys=1)
    assert [(part.header, part.bold) for part in grid.parts(25)] == [
        (["Model", "a"], set()),
        (["Model", "b"], {(0, 1)}),
    ]


def test_a_runs_plots_do_not_depend_on_the_run_that_was_drawn_before(cli, home):
    for horizon in (1, 3):
        cli("run", "model=mlp", "trainer.epochs=3", f"dataset.horizon={horizon}", "protocol.validation=0.2")
    one, other = home.glob("runs/*")

    def drawn(folder):
        draw_run(folder)
        return [file.read_bytes() for file in sorted(folder.glob("*.png"))]

    drawn(one)
    first, _, again = map(drawn, (one, other, one))
    assert first == again


def test_the_report_takes_the_tables_that_the_store_lacks_from_a_fallback(cli, home):
    cli("report", "--fallback", RESULTS)
    assert (home / "report/claims.csv").read_text() == (RESULTS / "claims.csv").read_text()
    page = (home / "report/report.html").read_text()
    assert re.findall(r'"Paper protocol">.*<small>(.*)</small>', page) == ["budget=short"]
    assert "nope is not a folder" in cli("report", "--fallback", "nope", code=2)


@pytest.mark.parametrize(
    ("findings", "answer"),
    [
        ([LOWER], "Yes. In the one setting tested, it clearly beats the best classical model (Ridge)."),
        ([HIGHER], "No. In the one setting tested, it clearly loses to the best classical model (Ridge)."),
        ([""], "No sign of it. In the one setting tested, it does not clearly beat the best classical model (Ridge)."),
        (
            [LOWER, ""],
            "Sometimes. Of 2 settings, it clearly beats the best classical model in 1 (Ridge), and loses in none.",
        ),
        (
            [HIGHER, ""],
            "No sign of it. Of 2 settings, it clearly beats the best classical model in none, and loses in 1.",
        ),
    ],
)
def test_the_reports_answer_names_the_classical_model(findings, answer):
    contests = [Contest(f"lead={n}", "q", "c", 1.0, 0.5, 2.0, words, 1, 1, 1, 1) for n, words in enumerate(findings)]
    summary = replace(Summary.load(RESULTS / "lorenz/table.json"), contests=contests, labels={"q": "QNN", "c": "Ridge"})
    assert answers([summary], [])[0].helped == answer


def test_the_reports_answer_counts_a_capped_table_only_if_its_paper_has_no_other():
    full, capped = (Summary.load(RESULTS / name / "table.json") for name in ("weather", "weather-lookback"))
    assert "Of 4 settings" in answers([full, capped], [])[0].helped
    assert "Of 12 settings" in answers([capped], [])[0].helped


def test_text_stays_text_in_each_format():
    assert escaping.csv_text(["a", "b"], [["=1+1", -2.0]]) == "a,b\n'=1+1,-2.0\n"
    assert escaping.latex("50% \\input{x} a_b") == r"50\% \textbackslash{}input\{x\} a\_b"
    assert escaping.markdown("<b> | *x* n_test") == r"\<b\> \| \*x\* n_test"


def test_the_report_in_a_browser_has_answers_first_shows_awkward_names_as_text_and_fits_a_phone(
    cli, home, tmp_path, mlflow_runs
):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    pd.DataFrame({AWKWARD: np.sin(np.arange(200) / 3), "b": np.cos(np.arange(200) / 3)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    table = own_table(
        tmp_path / "own",
        title=AWKWARD,
        overrides=["dataset=file", f"dataset.path={tmp_path}/a.csv"],
        rows=[{"name": "least_squares", "label": AWKWARD}, {"name": "persistence"}],
        claims=[{"text": AWKWARD, "model": "least_squares", "against": ["persistence"]}],
        figures={"both": {"draw": "qbench.report.figures.forecasts", "title": AWKWARD}},
    )
    assert "could not be drawn" not in cli("reproduce", *table, f"dataset.target={AWKWARD}")
    cli("report")
    assert (home / "report/claims.csv").read_text().splitlines()[1].startswith("mine,\"'=1+1")
    assert len(mlflow_runs("attributes.run_name = 'report'")) == 1
    with sync_playwright() as playwright:
        page, events = (
            playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 375, "height": 700}),
            [],
        )
        page.on("dialog", events.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request))
        page.goto((home / "report/report.html").as_uri())
        assert page.locator("h2").all_inner_texts() == ["Claims", "Tables"]
        assert page.locator("section > details > summary").inner_text() == f"{AWKWARD}, paper protocol"
        assert page.locator(".answers tbody th").all_inner_texts() == ["mine"]
        assert page.locator(".claims .verdict").all_inner_texts() == ["supported", "not run"]
        assert page.evaluate("document.images[0].naturalWidth > 0 && document.documentElement.scrollWidth <= 375")
        assert not events
