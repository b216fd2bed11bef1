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

from qbench._tracking.address import tracking_uri
from tests.helpers.folders import CASES
from tests.helpers.processes import free_port, is_listening, wait_until

pytestmark = pytest.mark.slow
CHEAP = "model=least_squares"


@pytest.mark.parametrize("file", ["newest_first.csv", "year_quarter.csv", "panel_same_dates.csv"])
def test_a_logged_model_has_its_data_signature_and_example_and_can_be_registered(cli, store, mlflow_runs, file):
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
    assert set(pd.read_csv(CASES / file)) <= set(mlflow.models.get_model_info(logged).signature.inputs.input_names())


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

    port, uri = free_port(), f"models:/{run.outputs.model_outputs[0].model_id}"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "models", "serve", "-m", uri, "--env-manager", "local", "-p", str(port)],
        env={**os.environ, "MLFLOW_TRACKING_URI": tracking_uri(), "PATH": path},
        cwd=tmp_path,
        start_new_session=True,
    )
    body = json.dumps({"dataframe_split": pd.read_csv(data).to_dict("split", index=False)}).encode()
    request = urllib.request.Request(f"http://127.0.0.1:{port}/invocations", body, {"Content-Type": "application/json"})
    try:
        wait_until(lambda: is_listening(port) or server.poll() is not None, limit=120)
        answer = json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60))
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    expected = pd.read_csv(tmp_path / "next.csv").iloc[0]
    assert answer["predictions"][0][expected.index[-1]] == pytest.approx(expected.iloc[-1])
