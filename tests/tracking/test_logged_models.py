"""qbench's models in MLflow's own tools."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from mlflow.pyfunc.scoring_server import invocations

from qbench._tracking.address import file_path, tracking_uri
from tests.helpers.folders import CASES
from tests.helpers.processes import free_port, is_listening, wait_until

pytestmark = pytest.mark.slow
CHEAP = "model=least_squares"


@pytest.mark.parametrize("file", ["newest_first.csv", "year_quarter.csv", "panel_same_dates.csv"])
def test_a_logged_model_has_its_data_and_example_and_can_be_registered(cli, store, mlflow_runs, file):
    cli("run", CHEAP, "dataset=file", f"dataset.path={CASES / file}")
    run = store.get_run(mlflow_runs()[0].info.run_id)
    data = run.inputs.dataset_inputs[0].dataset
    assert (data.name, data.digest) == (file, run.data.tags["data_checksum"][:32])
    assert mlflow.data.get_source(data).uri == str(CASES / file)
    cli("forecast", run.info.run_id, CASES / file, "-o", next_values := Path(os.environ["QBENCH_HOME"], "next.csv"))
    expected = pd.read_csv(next_values).iloc[:, -1]

    mlflow.set_tracking_uri(tracking_uri())
    logged = f"models:/{run.outputs.model_outputs[0].model_id}"
    version = mlflow.register_model(logged, "mine").version
    for uri in (logged, f"models:/mine/{version}", f"runs:/{run.info.run_id}/model"):
        model = mlflow.pyfunc.load_model(uri)
        np.testing.assert_allclose(model.predict(pd.read_csv(CASES / file)).iloc[:, -1], expected)
        assert model.predict(model.input_example).iloc[-1, -1] == pytest.approx(expected.iloc[-1])


def test_a_logged_model_answers_each_kind_of_request_as_its_run_does(cli, store, mlflow_runs, tmp_path, monkeypatch):
    days = pd.date_range("2024-01-01", periods=60).astype(str)
    pd.DataFrame({"day": days, "sales": np.sin(np.arange(60))}).to_csv(tmp_path / "sales.csv", index=False)
    cli("run", "model=persistence", "dataset=file", f"dataset.path={tmp_path / 'sales.csv'}")
    run = store.get_run(mlflow_runs()[0].info.run_id)
    whole = pd.DataFrame({"day": days, "sales": range(60)})
    two = pd.concat([whole.assign(unique_id="a"), whole.assign(unique_id="b", sales=range(100, 160))])
    forecast = {"time": "2024-03-01T00:00:00", "sales": pytest.approx(59)}  # persistence repeats the last value
    both = [{"unique_id": "a", **forecast}, {"unique_id": "b", **forecast, "sales": pytest.approx(159)}]

    mlflow.set_tracking_uri(tracking_uri())
    for uri in (f"models:/{run.outputs.model_outputs[0].model_id}", f"runs:/{run.info.run_id}/model"):
        model = mlflow.pyfunc.load_model(uri)
        assert model.predict(whole)["sales"].to_dict() == {pd.Timestamp("2024-03-01"): pytest.approx(59)}
        with monkeypatch.context() as patch:
            patch.setenv("_MLFLOW_IS_IN_SERVING_ENVIRONMENT", "true")
            for frame, expected in ((whole, [forecast]), (two, both)):
                assert reply(model, frame.to_csv(index=False)) == expected
                assert reply(model, {"dataframe_split": frame.to_dict("split", index=False)}) == expected
                assert reply(model, {"dataframe_records": frame.to_dict("records")}) == expected
                assert reply(model, {"inputs": frame.to_dict("list")}) == expected
                assert reply(model, {"inputs": frame.to_dict("records")}) == expected
                assert reply(model, {"instances": frame.to_dict("records")}) == expected
            assert reply(model, whole[["sales"]].to_csv(index=False)) == [{"rows_ahead": 1, "sales": forecast["sales"]}]
            with pytest.raises(mlflow.MlflowException, match="this model needs the last"):
                reply(model, whole[:3].to_csv(index=False))


def reply(model, body):
    """Answer a request in this process, with the function that MLflow's server calls."""
    text, kind = (body, "text/csv") if isinstance(body, str) else (json.dumps(body), "application/json")
    return json.loads(invocations(text, kind, model, model.metadata.get_input_schema()).response)["predictions"]


def test_a_served_model_answers_with_the_commands_forecast_without_the_users_code(cli, store, mlflow_runs, tmp_path):
    (own := tmp_path / "own").mkdir()
    (own / "served_part.py").write_text("WIDTH = 1\n")
    (own / "served.py").write_text(
        "import served_part\nfrom torch import nn\n\nclass Net(nn.Sequential):\n    def __init__(self, shape):\n"
        "        super().__init__(nn.Flatten(), nn.Linear(8, served_part.WIDTH), nn.Unflatten(1, (1, 1)))"
    )
    data = CASES / "newest_first.csv"
    mine = ["-cd", CASES / "own", "-cd", own, "model=mod", "model.module=served.Net", "trainer.epochs=1"]
    cli("run", *mine, "dataset=file", f"dataset.path={data}")
    run = store.get_run(mlflow_runs()[0].info.run_id)
    cli("forecast", run.info.run_id, data, "-o", tmp_path / "next.csv")
    own.rename(tmp_path / "gone")

    port, model_id = free_port(), run.outputs.model_outputs[0].model_id
    uri = f"models:/{model_id}"
    # The server runs the qbench that came with the model, in place of this one.
    (wheel,) = file_path(store.get_logged_model(model_id).artifact_location).glob("wheels/*.whl")
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--quiet"]
    subprocess.run([*install, "--target", tmp_path / "site", wheel], check=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "models", "serve", "-m", uri, "--env-manager", "local", "-p", str(port)],
        env={**os.environ, "MLFLOW_TRACKING_URI": tracking_uri(), "PATH": path, "PYTHONPATH": str(tmp_path / "site")},
        cwd=tmp_path,
        start_new_session=True,
    )
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/invocations", data.read_bytes(), {"Content-Type": "text/csv"}
    )
    try:
        wait_until(lambda: is_listening(port) or server.poll() is not None, limit=120)
        answer = json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60))
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    expected = pd.read_csv(tmp_path / "next.csv").iloc[0]
    assert answer["predictions"][0][expected.index[-1]] == pytest.approx(expected.iloc[-1])
    assert pd.Timestamp(answer["predictions"][0]["time"]) == pd.Timestamp(expected["time"])
