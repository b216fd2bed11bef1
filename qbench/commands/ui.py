"""`qbench ui`: serves MLflow's UI for the current store, on this machine only."""

import os
import socket
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from qbench import paths
from qbench._evidence.earlier_imports import imported_pages
from qbench._evidence.mlflow_import import TableImport, is_first, is_first_page
from qbench._evidence.verify import audit
from qbench._report.stored_tables import stored_tables
from qbench._tracking.abandoned_runs import stop_abandoned
from qbench._tracking.address import database_file, is_server, tracking_uri
from qbench._tracking.tracker import Tracker
from qbench._tracking.ui_links import link
from qbench._tracking.ui_port import announce
from qbench.commands.import_ import receipt
from qbench.errors import UserError, require_number
from qbench.system._credentials import without_credentials

HOST = "127.0.0.1"
# The program that imports each of some folders in turn, and that ends with the process whose id it is given.
IMPORTER = """
import sys
from qbench._launch.worker_process import exit_with
from qbench.cli import main

exit_with(int(sys.argv[1]))
sys.exit(any(main(["import", folder]) for folder in sys.argv[2:]))
"""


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
    announce(arguments.port)
    if arguments.committed and not os.environ.get("MLFLOW_TRACKING_URI"):
        _import_meanwhile(arguments.committed, tracker, is_new)
    print(f"MLflow is starting at {_opening_link(tracker, arguments.port)} (Ctrl-C stops it).", flush=True)
    command = [sys.executable, "-m", "mlflow", "server", "--host", HOST, "--port", str(arguments.port)]
    command += ["--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", (paths.home() / "artifacts").as_uri()]
    # The store's address may hold a password, so it stays off the command line.
    settings = {"MLFLOW_BACKEND_STORE_URI": tracking_uri(), "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    os.execve(sys.executable, command, {**os.environ, **settings})


def _opening_link(tracker: Tracker, port: int) -> str:
    """Return the link to the user's latest runs, or if there are none, to the first of the committed tables."""
    if experiment := tracker.latest_own_experiment():
        return link(experiment, port=port)
    pages = [page for page in imported_pages(tracker) if page.info.lifecycle_stage == "active"]
    if not pages:
        return link("0", port=port)
    first = min(pages, key=lambda page: (not is_first_page(page), page.info.start_time))
    return link(first.info.experiment_id, first.info.run_id, port)


def _import_meanwhile(folder: Path, tracker: Tracker, is_new: bool) -> None:
    """Publish the first table's page, and start a process that imports the rest for as long as the server runs.

    Results are imported once only, so that what the user deletes stays deleted.
    """
    if not folder.is_dir():
        raise UserError(f"--committed {folder} is not a folder.")
    if receipt(folder).exists() and not is_new:
        return
    first = min(stored_tables(folder), key=lambda table: not is_first(table.summary)).folder
    tables, differences = audit(first)
    if not differences:  # the other process names them
        table = TableImport(tables[0])
        table.find_earlier(tracker)
        table.publish_page(tracker)
    # Checking all the tables takes a while, so the first does not wait for that.
    folders = [str(first.absolute()), str(folder.absolute())]
    subprocess.Popen([sys.executable, "-c", IMPORTER, str(os.getpid()), *folders])
