"""Writing a run's outcome to a folder."""

import hashlib
import json
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench._fitting.pipeline import FitResult
from qbench._fitting.search_space import search_space
from qbench._model_io.archive import write_model
from qbench._runs.environment import cpu_name, versions
from qbench._runs.folder import FORMAT_VERSION
from qbench._runs.forecast_files import forecast_frame, series_csv
from qbench._runs.job import Job
from qbench._runs.key import effective_config, revisions
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.scoring.metrics import SeriesTotals
from qbench.system.atomic import atomic_file, write_text


def write_record(folder: Path, job: Job, outcome: FitResult, warnings: list[str]) -> None:
    fitted, shape = outcome.fits[-1], outcome.fits[-1].layout.shape
    forecasts, history = forecast_frame(outcome), fitted.model.history
    write_model(fitted, folder / "model")
    write_text(folder / "config.yaml", yaml.safe_dump(effective_config(job.config), allow_unicode=True))
    write_text(folder / "history.json", json.dumps(history))
    write_text(folder / "forecasts.csv", forecasts.to_csv(index=False))
    if isinstance(outcome.totals, SeriesTotals):
        with atomic_file(folder / "series.csv") as stream:
            stream.write(series_csv(outcome.totals))
    with atomic_file(folder / "window_losses.npy") as stream:
        np.save(stream, outcome.totals.window_losses())
    tuned = search_space(job.config) if outcome.trials else {}
    result = {
        "format_version": FORMAT_VERSION,
        "key": job.key,
        "name": job.name,
        "metrics": outcome.totals.metrics(),
        "n_parameters": int(fitted.model.n_parameters),
        "n_test": outcome.totals.n_windows,
        **_many_series(outcome),
        "targets_checksum": _targets_checksum(job, outcome.tasks[-1]),
        "fit_seconds": outcome.fit_seconds,
        "diagnostics": _diagnostics(outcome),
        "tuned": {key: fitted.config[key.split(".")[0]][key.split(".")[1]] for key in tuned},
        "trials": outcome.trials,
        "warnings": warnings,
        "targets": shape.targets,
        "overlap": _overlap(job, outcome.tasks[-1]),
        "data_facts": outcome.tasks[-1].series.facts,
        "data_checksum": job.data_checksum,
        "code_checksum": job.code_checksum,
        "revisions": revisions(job.config),
        "versions": versions(),
        "cpu": cpu_name(),
        "config_dirs": job.config_dirs,
        "finished_at": time.time(),
    }
    write_text(folder / "result.json", json.dumps(result, indent=2))


def _many_series(outcome: FitResult) -> dict[str, Any]:
    """Runs that were scored on the same series have the same `series_checksum`."""
    task = outcome.tasks[-1]
    if not task.series.ids:
        return {}
    checksum = hashlib.sha256(json.dumps(task.series.ids).encode()).hexdigest()[:16]
    return {"n_series": len(task.series.ids), "series_checksum": checksum, "too_short": task.too_short}


def _targets_checksum(job: Job, task: Task) -> str:
    """Runs that forecast the same values, as far ahead and in the same units, have the same."""
    test, dataset = Spans.of(task.test), job.config.dataset
    scored = task.values[test.starts[0] : test.stops[0], task.layout.shape.target_index]
    described = [task.layout.rows_ahead.tolist(), dataset.scaler.kind if dataset.units == "scaled" else "none"]
    return hashlib.sha256(json.dumps(described).encode() + scored.tobytes()).hexdigest()[:16]


def _diagnostics(outcome: FitResult) -> dict[str, float]:
    """The model's own numbers; over rolling origins, their medians."""
    every = [fitted.model.diagnostics for fitted in outcome.fits]
    return {name: float(np.median([found[name] for found in every if name in found])) for name in every[-1]}


def _overlap(job: Job, task: Task) -> int:
    """How many consecutive test windows look into a common stretch of the future."""
    evaluation = job.config.evaluation
    rows_ahead = int(task.layout.rows_ahead[-1])
    return math.ceil(rows_ahead / (evaluation.step if evaluation.origins else 1))
