"""Describes a job, as it starts, finishes or fails, as the `MlflowRun` to publish."""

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
    """Describe a job by what is known before it runs: its config, its dataset and its place in its table."""
    source = job.config.dataset.options.get("path")
    if source and "://" not in str(source):
        source = Path(job.directory, Path(str(source)).expanduser())
    described = describe_config(
        job.key, job.name, job.experiment, effective_config(job.config), job.data_checksum, source
    )
    return replace(described, tags=described.tags | job.labels | {"code_checksum": job.code_checksum})


def describe_config(
    key: str, name: str, experiment: str, config: dict[str, Any], checksum: str, source: object
) -> MlflowRun:
    """Describe a run by its effective config, and by its data's `checksum` and `source`, which is a file or None.

    The short tags are for grouping runs in MLflow's tables and charts.
    """
    dataset = config["dataset"]
    tags = {"model": config["model"]["name"], "dataset": dataset["name"], "data_checksum": checksum}
    if source:
        data = DataInput(Path(str(source)).name, checksum, str(source))
    else:
        data = DataInput(str(dataset["name"]), checksum, str(dataset["loader"]))
    return MlflowRun(key, name, experiment, params=_flatten(config), tags=tags, dataset=data)


def describe_finished(job: Job) -> MlflowRun:
    """Describe a stored job whole, with its metrics, files and model. Raises `UserError` if its folder is damaged."""
    record = Record(job.folder)
    record.require_whole()
    entry = with_result(describe_started(job), record.result, record.values, thinned(record.history))
    return replace(entry, folder=job.folder, model=StoredModel(str(job.config.model.name), job.folder / "model"))


def with_result(
    entry: MlflowRun, result: Mapping[str, Any], values: Mapping[str, float], curve: Mapping[int, Mapping[str, float]]
) -> MlflowRun:
    """Add a run's result.json, its single `values` and its `curve`, by step, to its description."""
    tags = {"format_version": result["format_version"], "code_checksum": result["code_checksum"]}
    tags |= _flatten({"version": result["versions"], "data": result["data_facts"], "tuned": result["tuned"]})
    if "cpu" in result:
        tags["cpu"] = result["cpu"]
    if result["warnings"]:
        tags["warnings"] = "\n".join(result["warnings"])
    points = single_points(values)
    for step, losses in curve.items():
        points += [(_safe(name), value, step) for name, value in losses.items()]
    ended = result["finished_at"]
    entry = replace(
        entry, tags=entry.tags | tags, metrics=points, started_at=ended - result["fit_seconds"], finished_at=ended
    )
    return replace(entry, children=list(_trials(entry, result["trials"])))


def single_points(values: Mapping[str, float]) -> list[Point]:
    """Return single numbers as MLflow's metrics, under names that it takes."""
    return [(_safe(name), value, 0) for name, value in values.items()]


def describe_failed(job: Job, failure: Failure) -> MlflowRun:
    """Describe a job that failed, with the traceback if the failure was unexpected."""
    return replace(describe_started(job), error=failure.details or failure.message)


def thinned(history: Sequence[Mapping[str, float]], most: int = MAX_CURVE_POINTS) -> dict[int, dict[str, float]]:
    """Return about `most` evenly spaced entries of a training curve, and the last one, by their number from 1."""
    stride = 1 + len(history) // most
    kept = {}
    for place, epoch in enumerate(history):
        if place % stride == 0 or place == len(history) - 1:
            kept[place + 1] = {name: value for name, value in epoch.items() if name != "epoch_seconds"}
    return kept


def _trials(run: MlflowRun, trials: Sequence[Mapping[str, Any]]) -> Iterator[MlflowRun]:
    """Describe each of a tuned run's trials as a child run."""
    for number, trial in enumerate(trials):
        loss_key = "validation_mse" if "validation_mse" in trial else "validation_loss"
        loss = trial[loss_key]
        yield MlflowRun(
            f"{run.key}t{number}",
            f"trial {number} of {run.name}",
            run.experiment,
            params={_safe(name): value for name, value in trial.items() if name != loss_key},
            tags={name: run.tags[name] for name in ("model", "dataset", "setting") if name in run.tags},
            metrics=[] if loss is None else [(loss_key, loss, 0)],
            started_at=run.started_at,
            finished_at=run.finished_at,
            error="The trial failed, or its loss was not finite." if loss is None else None,
            kind="trial",
        )


def _flatten(nested: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Give nested values dotted keys, two levels deep. What lies below may hold a user's column names."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, dict) and (not prefix or key in ("split", "scaler")):
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[_safe(f"{prefix}{key}")] = value
    return flat


def _safe(key: str) -> str:
    """Make a name one that MLflow takes for a parameter or a metric."""
    return re.sub(r"[^A-Za-z0-9_.\- ]", "_", key)[:250]
