"""Finding a stored model by its MLflow run id."""

import json
import tempfile
from pathlib import Path

from qbench import paths
from qbench.config import use_folders
from qbench.errors import UserError
from qbench.fitting.pipeline import Fitted
from qbench.fitting.storage import load_model
from qbench.tracking.address import tracking_uri, without_credentials
from qbench.tracking.entry import KEY_TAG
from qbench.tracking.store import explain, open_client


def stored_model(run_id: str) -> Fitted:
    """From this store's own run folder if it is there, and otherwise from MLflow's artifacts."""
    client, store = open_client(), without_credentials(tracking_uri())
    try:
        run = client.get_run(run_id)
    except Exception as error:
        if getattr(error, "error_code", None) in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise UserError(f"No run {run_id!r} in {store}. Run ids are in `qbench ui` and in runs.csv.") from error
        raise explain(error) from error
    key = run.data.tags.get(KEY_TAG, "")
    if run.info.status != "FINISHED" or "model.name" not in run.data.params or not key.isalnum():
        raise UserError(f"Run {run_id} ({run.info.run_name}) holds no model: it failed, or is a table or a report.")
    folder = paths.home() / "runs" / key
    if (folder / "result.json").is_file():
        # Only a run made here is trusted to say which folders hold its code.
        code_folders = json.loads((folder / "result.json").read_text(encoding="utf-8"))["config_dirs"]
        use_folders([path for path in code_folders if Path(path).is_dir()])
        return load_model(folder / "model")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            downloaded = client.download_artifacts(run_id, "model", scratch)
        except Exception as error:
            raise explain(error) from error
        return load_model(Path(downloaded))


def data_checksum(run_id: str) -> str:
    """Of the series that a stored run was fitted to."""
    return open_client().get_run(run_id).data.tags["data_checksum"]
