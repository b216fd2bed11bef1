"""`qbench forecast`."""

import mlflow
import numpy as np
import pandas as pd
import pytest

import qbench
from tests.helpers.output_dirs import result_in

pytestmark = pytest.mark.slow


def test_a_forecast_continues_the_users_file_and_equals_the_api_and_pyfunc(cli, prices, tmp_path, home):
    data = ["dataset=file", f"dataset.path={prices}", "dataset.target=close (€)", "dataset.horizon=3"]
    assert "150" in cli("run", *data, "model=mlp", "trainer.epochs=3", f"output_dir={tmp_path}/out")
    run_id = result_in(tmp_path / "out")["mlflow_run_id"]
    cli("forecast", run_id, prices, "-o", tmp_path / "next.csv")
    written = pd.read_csv(tmp_path / "next.csv", index_col="time")
    assert list(written.index) == ["2021-08-02", "2021-08-03", "2021-08-04"]  # the file ends on a Friday

    dataset = qbench.load_dataset("file", path=prices, target="Close (€)", horizon=3)
    model = qbench.fit("mlp", dataset, overrides=["trainer.epochs=3"])
    np.testing.assert_allclose(written, model.forecast(dataset))
    assert model.score(dataset) == pytest.approx(result_in(tmp_path / "out")["metrics"])

    mlflow.set_tracking_uri(f"sqlite:///{home}/mlflow.db")
    history = pd.read_csv(prices, parse_dates=["Date"])
    np.testing.assert_allclose(written, mlflow.pyfunc.load_model(f"runs:/{run_id}/model").predict(history))
    (home / "runs").rename(home / "elsewhere")
    np.testing.assert_allclose(written, qbench.load_model(run_id).forecast(history))


def test_a_spaced_model_forecasts_the_right_row_from_another_column_name(cli, tmp_path):
    cli("run", "model=persistence", f"output_dir={tmp_path}/out")
    run_id, file = result_in(tmp_path / "out")["mlflow_run_id"], tmp_path / "short.csv"
    file.write_text("level\n" + "".join(f"{value}.5\n" for value in range(19)))
    assert "'level'" in cli("forecast", run_id, file, code=2)
    printed = cli("forecast", run_id, file, "dataset.target=level").splitlines()
    assert (printed[0], [float(cell) for cell in printed[1].split(",")]) == ("rows_ahead,x", pytest.approx([6, 18.5]))
    file.write_text("x\n1.5\n2.5\n")
    assert "has 2 rows; this model needs the last 19" in cli("forecast", run_id, file, code=2)
