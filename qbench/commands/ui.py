"""`qbench ui`: serves MLflow's UI for the current store, on this machine only."""

import os
import socket
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from qbench import paths
from qbench._tracking.abandoned_runs import stop_abandoned
from qbench._tracking.address import database_file, is_server, tracking_uri
from qbench._tracking.tracker import Tracker
from qbench._tracking.ui_links import link
from qbench.commands.import_ import receipt
from qbench.errors import UserError, require_number
from qbench.system._credentials import without_credentials

HOST = "127.0.0.1"


def main(arguments: Namespace) -> int:
    """Replace this process with MLflow's server. If the store is on a server already, only print its address."""
    if is_server():
        print(f"The runs are on the server at {without_credentials(tracking_uri())}. Open that address.")
        return 0
    require_number("--port", arguments.port, 1, 65535)
    with socket.socket() as probe:
        if probe.connect_ex((HOST, arguments.port)) == 0:
            raise UserError(f"Port {arguments.port} is in use. Choose another with --port.")
    database = database_file()
    is_new = database is None or not database.exists()
    tracker = Tracker()
    stop_abandoned(tracker)
    experiment = tracker.latest_experiment()
    if arguments.committed and not os.environ.get("MLFLOW_TRACKING_URI"):
        experiment = _import_meanwhile(arguments.committed, tracker, is_new, experiment)
    print(f"MLflow is starting at {link(experiment or '0', port=arguments.port)} (Ctrl-C stops it).", flush=True)
    command = [sys.executable, "-m", "mlflow", "server", "--host", HOST, "--port", str(arguments.port)]
    command += ["--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", (paths.home() / "artifacts").as_uri()]
    # The store's address may hold a password, so it stays off the command line.
    settings = {"MLFLOW_BACKEND_STORE_URI": tracking_uri(), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    os.execve(sys.executable, command, {**os.environ, **settings})


def _import_meanwhile(folder: Path, tracker: Tracker, is_new: bool, latest: str | None) -> str | None:
    """Start importing committed results in another process, and return the experiment to open.

    They are imported once only, so that what the user deletes stays deleted.
    """
    if not folder.is_dir():
        raise UserError(f"--committed {folder} is not a folder.")
    if receipt(folder).exists() and not is_new:
        return latest
    from qbench._evidence.mlflow_import import committed_experiment
    from qbench._report.stored_tables import stored_tables

    first = latest or tracker.experiment(committed_experiment(stored_tables(folder)[0].summary))
    subprocess.Popen([sys.executable, "-m", "qbench", "import", str(folder)])
    return first
