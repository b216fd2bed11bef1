"""`qbench ui`."""

import os
import socket
import sys
from argparse import Namespace

from qbench import paths
from qbench.errors import UserError, require_number
from qbench.tracking.address import artifact_root, tracking_uri, without_credentials
from qbench.tracking.store import open_client

HOST = "127.0.0.1"


def main(arguments: Namespace) -> int:
    if artifact_root() is None:
        print(f"The runs are on the server at {without_credentials(tracking_uri())}. Open that address.")
        return 0
    require_number("--port", arguments.port, 1, 65535)
    with socket.socket() as probe:
        if probe.connect_ex((HOST, arguments.port)) == 0:
            raise UserError(f"Port {arguments.port} is in use. Choose another with --port.")
    open_client()
    print(f"MLflow is starting at http://{HOST}:{arguments.port} (Ctrl-C stops it).")
    print('Choose "Model training" at its top left, then a table under "Experiments".', flush=True)
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        HOST,
        "--port",
        str(arguments.port),
        "--workers",
        "1",
    ]
    command += ["--no-serve-artifacts", "--default-artifact-root", (paths.home() / "artifacts").as_uri()]
    # The store's address may hold a password, so it stays off the command line.
    settings = {"MLFLOW_BACKEND_STORE_URI": tracking_uri(), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    os.execve(sys.executable, command, {**os.environ, **settings})
