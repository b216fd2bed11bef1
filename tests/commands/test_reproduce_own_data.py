"""`qbench reproduce` on a user's own file or table."""

import pandas as pd
import pytest

from tests.helpers.folders import EXAMPLES

pytestmark = pytest.mark.slow


def test_a_model_that_finds_while_fitting_that_it_cannot_take_the_data_is_listed_not_failed(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y\n" + "".join(f"{row}\n" for row in range(80)))
    data = ["dataset=file", f"dataset.path={tmp_path}/a.csv", "models=[vqls,persistence]"]
    assert "Not run: VQLS (quantum). The normal equations are singular" in cli(
        "reproduce", "compare", *data, "hydra/launcher=basic"
    )


def test_compare_ranks_the_models_and_lists_those_that_cannot_take_the_data(cli, prices, home):
    data = ["dataset=file", f"dataset.path={prices}", "dataset.target=Volume", "dataset.lookback=3"]
    printed = cli("reproduce", "compare", *data, "seeds=1", "trainer.epochs=2", "hydra/launcher=basic")
    table = pd.read_csv(home / "tables/compare/table.csv").query("metric == 'rmse'")
    assert table["value"].dropna().is_monotonic_increasing
    assert set(table[table["verdict"] == "not run"]["model"]) == {"qft_krr", "vqls"}
    assert "power of two" in printed
    sentence = next(line for line in printed.splitlines() if " did best (RMSE " in line)
    assert f"{table['value'].iloc[0]:.4g}" in sentence
    assert "the best classical one" in (home / "tables/compare/table.md").read_text().split("\n\n")[1]
    cli("report")
    assert sentence in (home / "report/report.html").read_text()
    assert {"ranking.png", "forecasts.png"} <= {file.name for file in (home / "tables/compare").iterdir()}


def test_the_worked_examples_run_from_their_own_folder(cli, home, tmp_path):
    quick = ["--config-dir", EXAMPLES, "trainer.epochs=2"]
    assert "my_circuit" in cli("list", *quick[:2])
    printed = cli("reproduce", "my-paper", *quick, "seeds=1", "hydra/launcher=basic")
    table = pd.read_csv(home / "tables/my-paper/table.csv").query("metric == 'n_parameters'")
    assert dict(zip(table["model"], table["value"], strict=True)) == {"my_circuit": 27, "my_gru": 58, "persistence": 0}
    assert "does not support" not in printed
