"""What MLflow is told of a run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qbench._runs.folder import Record
from qbench._runs.job import Job
from qbench._runs.key import effective_config
from qbench._runs.worker import Failure
from qbench._tracking.mlflow_run import DataInput, MlflowRun, Point, StoredModel

MAX_CURVE_POINTS = 200


def describe_started(job: Job) -> MlflowRun:
    path = job.config.dataset.options.get("path")
    source = Path(job.directory, Path(str(path)).expanduser()) if path and "://" not in str(path) else path
    described = describe_config(
        job.key, job.name, job.experiment, effective_config(job.config), job.data_checksum, source
    )
    return replace(described, tags=described.tags | job.labels | {"code_checksum": job.code_checksum})


def describe_config(
    key: str, name: str, experiment: str, config: dict[str, Any], checksum: str, source: object
) -> MlflowRun:
    """The short tags are for grouping runs in MLflow's tables and charts."""
    dataset = config["dataset"]
    tags = {"model": config["model"]["name"], "dataset": dataset["name"], "data_checksum": checksum}
    data = DataInput(
        Path(str(source)).name if source else str(dataset["name"]), checksum, str(source or dataset["loader"])
    )
    return MlflowRun(key, name, experiment, params=_flatten(config), tags=tags, dataset=data)


def describe_finished(job: Job) -> MlflowRun:
    record = Record(job.folder)
    record.require_whole()
    entry = with_result(describe_started(job), record.result, record.values, thinned(record.history))
    return replace(entry, folder=job.folder, model=StoredModel(str(job.config.model.name), job.folder / "model"))


def with_result(
    entry: MlflowRun, result: Mapping[str, Any], values: Mapping[str, float], curve: Mapping[int, Mapping[str, float]]
) -> MlflowRun:
    tags = {"format_version": result["format_version"], "code_checksum": result["code_checksum"]}
    tags |= _flatten({"version": result["versions"], "data": result["data_facts"], "tuned": result["tuned"]})
    if "cpu" in result:
        tags["cpu"] = result["cpu"]
    if result["warnings"]:
        tags["warnings"] = "\n".join(result["warnings"])
    points: list[Point] = [(_safe(name), value, 0) for name, value in values.items()]
    points += [(_safe(name), value, step) for step, losses in curve.items() for name, value in losses.items()]
    ended = result["finished_at"]
    entry = replace(
        entry, tags=entry.tags | tags, metrics=points, started_at=ended - result["fit_seconds"], finished_at=ended
    )
    return replace(entry, children=list(_trials(entry, result["trials"])))


def describe_failed(job: Job, failure: Failure) -> MlflowRun:
    return replace(describe_started(job), error=failure.details or failure.message)


def thinned(history: Sequence[Mapping[str, float]], most: int = MAX_CURVE_POINTS) -> dict[int, dict[str, float]]:
    """Evenly spaced entries and the last one, by their number from 1."""
    places = sorted({*range(0, len(history), 1 + len(history) // most), len(history) - 1} - {-1})
    return {i + 1: {name: value for name, value in history[i].items() if name != "epoch_seconds"} for i in places}


def _trials(run: MlflowRun, trials: Sequence[Mapping[str, Any]]) -> Iterator[MlflowRun]:
    for number, trial in enumerate(trials):
        loss = trial["validation_mse"]
        yield MlflowRun(
            f"{run.key}t{number}",
            f"trial {number} of {run.name}",
            run.experiment,
            params={_safe(name): value for name, value in trial.items() if name != "validation_mse"},
            tags={name: run.tags[name] for name in ("model", "dataset", "setting") if name in run.tags},
            metrics=[] if loss is None else [("validation_mse", loss, 0)],
            started_at=run.started_at,
            finished_at=run.finished_at,
            error="The trial failed, or its loss was not finite." if loss is None else None,
            kind="trial",
        )


def _flatten(nested: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Two levels deep: what lies below may hold a user's column names, which stay in the values."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, dict) and (not prefix or key in ("split", "scaler")):
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[_safe(f"{prefix}{key}")] = value
    return flat


def _safe(key: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.\- ]", "_", key)[:250]
