"""Arguments that a first-time user gives `fit` and `compare`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import qbench
from qbench.errors import UserError

FRAME = pd.DataFrame({"y": 10 + np.sin(np.arange(150) / 2)})


@pytest.fixture(scope="module")
def data():
    return qbench.load_dataset(FRAME, lookback=3)


def test_fit_and_score_name_the_way_to_a_dataset(data):
    with pytest.raises(UserError, match="load_dataset"):
        qbench.fit("persistence", FRAME)
    with pytest.raises(UserError, match="load_dataset"):
        qbench.fit("persistence", data).score("mackey_glass")


def test_fit_takes_overrides_as_a_dict_and_says_when_a_search_is_not_run(data, caplog):
    model = qbench.fit(Ridge(), data, search={"alpha": [0.1]}, overrides={"model.alpha": 7})
    assert model.score(data) == qbench.fit(Ridge(alpha=7), data).score(data)
    assert "`search` has no effect" in caplog.text


def test_a_fair_comparison_tunes_the_rows_with_a_search_space_and_names_the_others(data):
    models, search = {"tuned": Ridge(alpha=50), "plain": Ridge(alpha=50)}, {"tuned": {"alpha": [1e-6]}}
    table = qbench.compare(models, data, seeds=1, protocol="fair", overrides=["protocol.trials=2"], search=search)
    rmse = table.cells.query("metric == 'rmse'").set_index("model")["value"]
    assert rmse["tuned"] < 1e-4 < 0.1 < rmse["plain"]
    assert "Not tuned, for lack of a search space: plain." in table.to_markdown()
    with pytest.raises(UserError, match='Add protocol="fair"'):
        qbench.compare(models, data, search=search)


def test_a_run_on_a_frame_says_why_it_cannot_be_replayed(cli, data, tmp_path):
    qbench.compare([Ridge()], data).save(tmp_path / "table")
    assert "on a frame" in cli("verify", tmp_path / "table", "--replay", 1, code=2)
