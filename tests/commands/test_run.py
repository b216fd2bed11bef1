"""`qbench run`, and `qbench hardware` on what it stores."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers.output_dirs import result_in

pytestmark = pytest.mark.slow


def test_a_run_logs_all_that_is_needed_to_repeat_it(cli, store, tmp_path):
    cli("run", "dataset=lorenz", "model=qnn", "trainer.epochs=3", "seed=4", f"output_dir={tmp_path}/out")
    result = result_in(tmp_path / "out")
    assert (result["format_version"], result["n_parameters"], result["n_test"]) == (1, 63, 500)
    run = store.get_run(result["mlflow_run_id"])
    assert (run.info.status, run.info.run_name) == ("FINISHED", "qnn on lorenz trainer.epochs=3, seed 4")
    assert store.get_experiment(run.info.experiment_id).name == "lorenz"
    assert {"seed": "4", "model.depth": "7", "trainer.optimiser": "sgd"}.items() <= run.data.params.items()
    assert {"data_checksum", "code_checksum", "cpu", "version.torch", "version.qbench"} <= set(run.data.tags)
    assert run.data.metrics["rmse_x"] == result["metrics"]["rmse_x"]
    assert [point.step for point in store.get_metric_history(run.info.run_id, "train_loss")] == [1, 2, 3]
    files = {entry.path for entry in store.list_artifacts(run.info.run_id)}
    assert {"config.yaml", "forecasts.csv", "forecast.png", "loss.png", "model"} <= files
    test = pd.read_csv(tmp_path / "out/forecasts.csv").query("part == 'test'")
    assert np.sqrt(np.mean((test["forecast z"] - test["actual z"]) ** 2)) == pytest.approx(result["metrics"]["rmse_z"])


def test_the_three_back_ends_train_to_the_same_result(cli, tmp_path):
    small = ["dataset.n_points=40", "dataset.split.test=5", "trainer.epochs=1", "model.depth=1"]
    cli("run", "-m", "backend=fast,lightning.qubit,default.qubit", *small, f"output_dir={tmp_path}/out")
    fast, *others = (result_in(tmp_path / "out" / str(index))["metrics"]["rmse"] for index in range(3))
    assert others == pytest.approx([fast, fast], rel=1e-5)


def test_a_column_named_like_a_number_stays_a_name(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "day,1.1,1.10\n" + "".join(f"2021-01-{day:02},0,{2 * day}\n" for day in range(1, 31))
    )
    data = ["dataset=file", f"dataset.path={tmp_path}/a.csv", "dataset.target=1.10"]
    cli("run", *data, "model=persistence", f"output_dir={tmp_path}/out")
    assert result_in(tmp_path / "out")["metrics"]["mae"] == pytest.approx(2)


def test_the_hardware_command_reports_resources_and_errors(cli, tmp_path):
    cli("run", "trainer.epochs=1", "model.depth=2", f"output_dir={tmp_path}/out")
    printed = cli(
        "hardware", result_in(tmp_path / "out")["mlflow_run_id"], "shots=100", "depolarising=0.01", "windows=5"
    )
    assert ["qnn", "4", "15", "8", "1"] in [line.split() for line in printed.splitlines()]
    assert "depolarising=0.01" in printed
