"""A run's dataset and model, as MLflow's own entities."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import yaml

from qbench._tracking.mlflow_run import DataInput, StoredModel
from qbench.system._credentials import without_credentials


def log_dataset(client: Any, run_id: str, data: DataInput) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    source = without_credentials(data.source)
    kind, field = ("http", "url") if source.startswith(("http://", "https://")) else ("local", "uri")
    dataset = Dataset(without_credentials(data.name)[:500], data.digest[:32], kind, json.dumps({field: source}))
    client.log_inputs(run_id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])])


def log_model(client: Any, run: Any, model: StoredModel, run_is_new: bool) -> None:
    """Beside the run's `model` artifact, and under another name, since it would otherwise take its place.

    That one accepts any frame or array, as it always has. This one declares its columns, and MLflow enforces them.
    """
    from mlflow.entities import LoggedModelOutput

    run_id, experiment = run.info.run_id, run.info.experiment_id
    earlier = [] if run_is_new else client.search_logged_models([experiment], f"source_run_id = '{run_id}'")
    name = re.sub(r"[^\w\- ]", "_", model.name)[:200] + "_" * (model.name == "model")
    logged = earlier[0] if earlier else client.create_logged_model(experiment, name, run_id)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(model.folder, Path(scratch) / "model"))
        description = yaml.safe_load((copy / "MLmodel").read_text(encoding="utf-8"))
        description |= {"model_id": logged.model_id, "run_id": run_id}
        if inputs := description.get("metadata", {}).get("inputs"):
            description["signature"]["inputs"] = inputs
        (copy / "MLmodel").write_text(yaml.safe_dump(description), encoding="utf-8")
        client.log_model_artifacts(logged.model_id, str(copy))
    client.finalize_logged_model(logged.model_id, "READY")
    if not (run.outputs and run.outputs.model_outputs):
        client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])
