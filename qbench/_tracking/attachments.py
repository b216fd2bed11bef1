"""Logs a run's dataset and model as MLflow's own entities, which have their own pages in its UI."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qbench._runs.mlflow_model_files import mark_as_logged
from qbench._tracking.mlflow_run import DataInput, StoredModel
from qbench.system._credentials import without_credentials


def log_dataset(client: Any, run_id: str, data: DataInput) -> None:
    """Record a dataset as the training input of a run."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    source = without_credentials(data.source)
    name = without_credentials(data.name)[:500]
    if source.startswith(("http://", "https://")):
        dataset = Dataset(name, data.digest[:32], "http", json.dumps({"url": source}))
    else:
        dataset = Dataset(name, data.digest[:32], "local", json.dumps({"uri": source}))
    client.log_inputs(run_id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])])


def log_model(client: Any, run: Any, model: StoredModel, run_is_new: bool) -> None:
    """Log a run's model so that `models:/ID` loads it. A second call completes the same one.

    It stands beside the run's `model` artifact, and under another name, since it would otherwise take its place. That
    one accepts any frame or array. This one declares its columns, and MLflow enforces them.
    """
    from mlflow.entities import LoggedModelOutput

    run_id = run.info.run_id
    experiment = run.info.experiment_id
    earlier = [] if run_is_new else client.search_logged_models([experiment], f"source_run_id = '{run_id}'")
    name = re.sub(r"[^\w\- ]", "_", model.name)[:200]
    if name == "model":
        name = "model_"
    logged = earlier[0] if earlier else client.create_logged_model(experiment, name, run_id)
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(model.folder, Path(scratch) / "model")
        mark_as_logged(copy, logged.model_id, run_id)
        client.log_model_artifacts(logged.model_id, str(copy))
    client.finalize_logged_model(logged.model_id, "READY")
    if not (run.outputs and run.outputs.model_outputs):
        client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])
