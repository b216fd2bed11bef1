"""Tables with published ranges, and with rows that run in only some settings or seeds."""

import pandas as pd
import pytest

from qbench._tables.spec import load_table
from qbench.errors import UserError
from tests.helpers.own_tables import own_table


@pytest.mark.slow
def test_a_table_says_which_medians_are_inside_their_ranges_and_limits_rows_to_their_settings_and_seeds(
    cli, home, tmp_path
):
    # Persistence has an MSE of 0.001137 at lead 1, and of 0.1583 at lead 70.
    own_table(
        tmp_path,
        overrides=["dataset=fellner_mackey_glass", "trainer.epochs=3"],
        seeds=3,
        metrics=["mse"],
        unjudged=["epochs_run"],
        settings=[{"name": "near"}, {"name": "far", "overrides": ["dataset.lead=70"]}],
        rows=[{"name": "persistence"}, {"name": "mlp", "seeds": 2, "settings": ["near"]}],
        published={
            "near": {"persistence": {"mse": 0.0015}, "mlp": {"mse": 1e-8, "epochs_run": 1800}},
            "far": {"persistence": {"mse": 0.17}},
        },
        published_ranges={
            "near": {"persistence": {"mse": [0.001, 0.002]}, "mlp": {"mse": [1e-9, 1e-7]}},
            "far": {"persistence": {"mse": [0.16, 0.2]}},
        },
    )
    cli("reproduce", "mine", "--config-dir", tmp_path, "hydra/launcher=basic")
    page = (home / "tables/mine/table.md").read_text()
    assert "1 of 3 medians are inside the published range" in page
    for ends, answer in {"0.001 to 0.002": "yes", "1e-09 to 1e-07": "no, above", "0.16 to 0.2": "no, below"}.items():
        assert answer in next(line for line in page.splitlines() if ends in line)
    cells = pd.read_csv(home / "tables/mine/table.csv").fillna("").query("model == 'mlp'").set_index("metric")
    assert (set(cells["setting"]), set(cells["n_seeds"])) == ({"near"}, {2})
    assert cells.loc["epochs_run", ["published", "value", "verdict"]].tolist() == [1800, 3, ""]
    least, median, most = cells.loc[["mse_min", "mse", "mse_max"], "value"]
    assert least < median == pytest.approx((least + most) / 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rows": [{"name": "mlp", "settings": ["far"]}]}, "Unknown setting 'far'"),
        ({"rows": [{"name": "mlp", "seeds": 0}]}, "seeds of the row mlp"),
        ({"published_ranges": {"": {"mlp": {"rmse": [2, 3]}}}}, "start of the published range"),
        ({"published_ranges": {"": {"mlp": {"mae": [0, 3]}}}}, "needs a figure"),
        ({"unjudged": ["rmse"]}, "both `metrics` and `unjudged`"),
    ],
)
def test_a_table_refuses_faulty_rows_and_ranges(tmp_path, keys, message):
    own_table(tmp_path, **{"rows": [{"name": "mlp"}], "published": {"": {"mlp": {"rmse": 1}}}, **keys})
    with pytest.raises(UserError, match=message):
        load_table("mine", [tmp_path])
