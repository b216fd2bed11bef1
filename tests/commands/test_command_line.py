import json
import subprocess
import sys

import mlflow
import numpy as np
import pandas as pd
import pytest

import qbench
from qbench.errors import UserError
from tests.helpers.folders import EXAMPLES
from tests.helpers.runs_in_memory import made_up_series


@pytest.fixture
def prices(tmp_path):
    series = made_up_series(150, ["Close (€)", "Volume"])
    frame = pd.DataFrame(series.values, pd.bdate_range("2021-01-04", periods=150, name="Date"), list(series.channels))
    frame.to_csv(tmp_path / "my prices.csv")
    return tmp_path / "my prices.csv"


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qbench", argument], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "mackey-glass" in done.stdout
    assert "qbench.cli" in imported
    assert not imported & {"torch", "pennylane", "mlflow", "numba", "pandas"}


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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run model=qnm", "Unknown model 'qnm'. Known: arima"),
        ("run dataset=nope", "mackey_glass"),
        ("reproduce nope", "mackey-glass"),
        ("run model.dept=3", "Unknown config key model.dept"),
        ("run model=qnn,mlp", "run -m"),
        ("run trainer.epochs=0", "trainer.epochs must be a whole number"),
        ("run dataset.scaler=standard", "dataset.scaler.kind="),
        ("run ~dataset.lookback", "dataset.lookback is missing"),
        ("run seed=x", "seed must be"),
        ("run dataset.lookback=336 dataset.spacing=1", "336 qubits: about 10^93 GB"),
        ("run dataset.lookback=400", "has 1024 rows"),
        ("run dataset=bsrn dataset.station=XXX", "GOB"),
        ("run hydra/launcher=nope", "joblib"),
        ("run dataset=file dataset.path=absent.csv", "absent.csv"),
        ("reproduce lorenz budget=tiny", "Known: full, quick"),
        ("reproduce lorenz models=[mlp] model.nothing=1", "No model of this table"),
        ("forecast 123 absent.csv", "No run '123'"),
        ("report", "no tables"),
    ],
)
def test_a_mistake_exits_with_code_2_and_a_few_lines(cli, mlflow_runs, arguments, message):
    printed = cli(*arguments.split(), code=2)
    assert message in printed
    assert "Traceback" not in printed
    assert not mlflow_runs()


def test_a_missing_dataset_names_its_url(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("QBENCH_DATA_MIRROR", str(tmp_path))
    assert "https://" in cli("reproduce", "usd-eur", code=2)


def test_a_transformer_without_its_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "neuralforecast", None)
    assert 'pip install ".[transformers]"' in cli("run", "model=informer", code=2)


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


def test_a_column_named_like_a_number_stays_a_name(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "day,1.1,1.10\n" + "".join(f"2021-01-{day:02},0,{2 * day}\n" for day in range(1, 31))
    )
    data = ["dataset=file", f"dataset.path={tmp_path}/a.csv", "dataset.target=1.10"]
    cli("run", *data, "model=persistence", f"output_dir={tmp_path}/out")
    assert result_in(tmp_path / "out")["metrics"]["mae"] == pytest.approx(2)


def test_a_model_that_finds_while_fitting_that_it_cannot_take_the_data_is_listed_not_failed(cli, tmp_path):
    (tmp_path / "a.csv").write_text("y\n" + "".join(f"{row}\n" for row in range(80)))
    data = ["dataset=file", f"dataset.path={tmp_path}/a.csv", "models=[vqls,persistence]"]
    assert "Not run: VQLS (quantum). The normal equations are singular" in cli(
        "reproduce", "compare", *data, "hydra/launcher=basic"
    )


def test_the_api_takes_a_frame_and_refuses_windows_of_the_wrong_shape():
    dataset = qbench.load_dataset(pd.Series(2.0 * np.arange(60), name="y"), lookback=2)
    model = qbench.fit("least_squares", dataset)
    assert model.predict(np.array([[[4.0], [6.0]]])).item() == pytest.approx(8)
    with pytest.raises(UserError, match=r"\[n, 2, 1\]"):
        model.predict(np.zeros((3, 2)))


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


def test_a_users_circuit_is_compiled_and_a_fault_in_it_is_reported_plainly():
    dataset = qbench.load_dataset("mackey_glass", config_dirs=[EXAMPLES])
    model = qbench.fit("my_circuit", dataset, overrides=["trainer.epochs=1"]).fitted.model
    assert type(model.network[1].run).__name__ == "CompiledCircuit"
    with pytest.raises(UserError, match=r"my_models\.reuploading failed.*IndexError"):
        qbench.fit("my_circuit", dataset, weight_shape=[4, 1, 3])


def test_the_hardware_command_reports_resources_and_errors(cli, tmp_path):
    cli("run", "trainer.epochs=1", "model.depth=2", f"output_dir={tmp_path}/out")
    printed = cli(
        "hardware", result_in(tmp_path / "out")["mlflow_run_id"], "shots=100", "depolarising=0.01", "windows=5"
    )
    assert ["qnn", "4", "15", "8", "1"] in [line.split() for line in printed.splitlines()]
    assert "depolarising=0.01" in printed
