"""Logs a run's files, and its dataset and model, which have their own pages in MLflow's UI."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qbench._runs.mlflow_model_files import logged_description, write_corrections
from qbench._runs.own_wheel import WHEELS, link_or_copy
from qbench._tracking.address import local_folder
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


def log_files(client: Any, run: Any, folder: Path) -> None:
    """Make the files in a folder the artifacts of a run."""
    with tempfile.TemporaryDirectory() as scratch:
        write_corrections(folder / "model", Path(scratch, "model"))
        upload = partial(client.log_artifacts, run.info.run_id)
        _store([folder, Path(scratch)], run.info.artifact_uri, upload)


def log_model(client: Any, run: Any, model: StoredModel, run_is_new: bool) -> None:
    """Log a run's model so that `models:/ID` loads it. A second call completes the same one.

    It stands beside the run's `model` artifact, and under another name, since it would otherwise take its place.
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
        write_corrections(model.folder, Path(scratch))
        description = logged_description(model.folder, logged.model_id, run_id)
        Path(scratch, "MLmodel").write_text(description, encoding="utf-8")
        upload = partial(client.log_model_artifacts, logged.model_id)
        _store([model.folder, Path(scratch)], logged.artifact_location, upload)
    client.finalize_logged_model(logged.model_id, "READY")
    if not (run.outputs and run.outputs.model_outputs):
        client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])


def _store(folders: Sequence[Path], location: str, upload: Callable[[str], None]) -> None:
    """Copy the contents of each folder in turn to an artifact location.

    A location on this machine is written directly, so that thousands of models can share one file for qbench's wheel.
    """
    target = local_folder(location)
    for folder in folders:
        files = [file for file in folder.rglob("*") if file.is_file()]
        if target:
            for file in files:
                _copy_file(file, target / file.relative_to(folder))
        elif files:
            upload(str(folder))


def _copy_file(source: Path, target: Path) -> None:
    if source.parent.name == WHEELS:
        link_or_copy(source, target)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
