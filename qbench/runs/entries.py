"""What MLflow is told of a run."""

import re
from typing import Any

from qbench.runs.identity import effective_config
from qbench.runs.job import Job
from qbench.runs.record import Record
from qbench.runs.tracking import Entry
from qbench.runs.worker import Failure

MAX_CURVE_POINTS = 200


def finished_entry(job: Job) -> Entry:
    record = Record(job.folder)
    result, history = record.result, record.history
    stride = 1 + len(history) // MAX_CURVE_POINTS
    steps = sorted({*range(0, len(history), stride), len(history) - 1} - {-1})
    curves = [(name, value, i + 1) for i in steps for name, value in history[i].items() if name != "epoch_seconds"]
    tags = {key: result[key] for key in ("format_version", "data_checksum", "code_checksum")}
    tags |= _flatten({"version": result["versions"], "data": result["data_facts"], "tuned": result["tuned"]})
    if result["warnings"]:
        tags["warnings"] = "\n".join(result["warnings"])
    return Entry(
        job.key,
        job.name,
        job.experiment,
        job.folder,
        _flatten(effective_config(job.config)),
        tags,
        [
            (_safe(name), value, step)
            for name, value, step in [*((*pair, 0) for pair in record.values.items()), *curves]
        ],
        result["finished_at"] - result["fit_seconds"],
        result["finished_at"],
    )


def failed_entry(job: Job, failure: Failure) -> Entry:
    return Entry(
        job.key,
        job.name,
        job.experiment,
        params=_flatten(effective_config(job.config)),
        error=failure.details or failure.message,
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
