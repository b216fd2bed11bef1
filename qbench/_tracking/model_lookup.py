"""Finds a stored model by its MLflow run id."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from qbench import paths
from qbench._fitting.fitted_model import Fitted
from qbench._model_io.archive import load_model
from qbench._runs.folder import MODEL_FILES, Record
from qbench._tracking.address import tracking_uri
from qbench._tracking.mlflow_internals import says_no_such_run
from qbench._tracking.mlflow_run import COMMITTED_TAG, KEY_TAG, KIND_TAG
from qbench._tracking.store import explain, explained, open_client
from qbench.config.folders import make_importable
from qbench.errors import UserError
from qbench.system._credentials import without_credentials


class StoredRun(NamedTuple):
    """A run's fitted model, and the checksum of the series that it was fitted to."""

    fitted: Fitted
    data_checksum: str


def stored_run(run_id: str) -> StoredRun:
    """Load a run's model: from this home's run folder if it is there, and otherwise from MLflow's artifacts."""
    client = open_client()
    try:
        run = client.get_run(run_id)
    except Exception as error:
        if says_no_such_run(error):
            store = without_credentials(tracking_uri())
            raise UserError(f"No run {run_id!r} in {store}. Run ids are in `qbench ui` and in runs.csv.") from None
        raise explain(error) from None
    tags = run.data.tags
    name = f"Run {run_id} ({run.info.run_name})"
    if COMMITTED_TAG in tags:
        raise UserError(f"{name} was imported from committed results, which hold no weights. Reproduce its table.")
    is_run = tags.get(KIND_TAG, "run") == "run" and "model.name" in run.data.params
    if run.info.status != "FINISHED" or not is_run or not tags.get(KEY_TAG, "").isalnum():
        raise UserError(f"{name} holds no model: it failed or is unfinished, or is a table, sweep, trial or report.")
    folder = paths.home() / "runs" / tags[KEY_TAG]
    if (folder / "result.json").is_file():
        # Only a run made here is trusted to say which folders hold its loader, or the code that it did not store.
        record = Record(folder)
        record.require_whole(MODEL_FILES)
        make_importable([Path(path) for path in record.result.get("config_dirs", [])])
        return StoredRun(load_model(folder / "model"), tags["data_checksum"])
    with tempfile.TemporaryDirectory() as scratch:
        with explained():
            downloaded = client.download_artifacts(run_id, "model", scratch)
        return StoredRun(load_model(Path(downloaded)), tags["data_checksum"])


def stored_model(run_id: str) -> Fitted:
    """Load the fitted model of an MLflow run."""
    return stored_run(run_id).fitted
