"""Writes a run's folder, which folder.py reads."""

import hashlib
import json
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench._fitting.extra_metrics import model_forecasts
from qbench._fitting.filled_targets import count_test_targets
from qbench._fitting.pipeline import FitResult
from qbench._fitting.search_space import search_space
from qbench._model_io.archive import write_model_or_reason
from qbench._runs.environment import cpu_name, versions
from qbench._runs.folder import ALL_FORECASTS, FORMAT_VERSION
from qbench._runs.forecast_csvs import forecast_frame, series_csv
from qbench._runs.job import Job
from qbench._runs.key import effective_config, revisions
from qbench._runs.traits import late_files
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.scoring.metrics import SeriesTotals
from qbench.system.atomic import atomic_file, write_text


def write_record(folder: Path, job: Job, outcome: FitResult, warnings: list[str]) -> None:
    """Write a run's model, config, forecasts, losses and result.json into `folder`. The plots are added later."""
    fitted = outcome.fits[-1]
    forecasts = forecast_frame(outcome)
    write_model_or_reason(fitted, folder / "model")
    write_text(folder / "config.yaml", yaml.safe_dump(effective_config(job.config), allow_unicode=True))
    write_text(folder / "history.json", json.dumps(fitted.model.history))
    write_text(folder / "forecasts.csv", forecasts.to_csv(index=False))
    n_forecast_rows = sum(task.n_windows(task.test) for task in outcome.tasks) * fitted.layout.shape.horizon
    if len(outcome.fits) > 1 and len(forecasts) < n_forecast_rows:  # a metric that is added later needs them all
        batches = model_forecasts(outcome.fits, outcome.tasks)
        with atomic_file(folder / ALL_FORECASTS) as stream:
            np.save(stream, np.concatenate([batch.forecast for batch in batches]))
    if isinstance(outcome.totals, SeriesTotals):
        with atomic_file(folder / "series.csv") as stream:
            stream.write(series_csv(outcome.totals))
    with atomic_file(folder / "window_losses.npy") as stream:
        np.save(stream, outcome.totals.window_losses())
    result = run_result(job, outcome, warnings)
    if late := late_files(job.config, outcome.opened):
        result["late_files"] = late
    write_text(folder / "result.json", json.dumps(result, indent=2))


def run_result(job: Job, outcome: FitResult, warnings: list[str]) -> dict[str, Any]:
    """Return the contents of a run's result.json."""
    fitted = outcome.fits[-1]
    if_any = {
        "doubts": [doubt._asdict() for doubt in outcome.doubts],
        "n_filled": count_test_targets(outcome.tasks).n_filled,
        "narrow_revisions": job.narrow_revisions,
    }
    return {
        "format_version": FORMAT_VERSION,
        "key": job.key,
        "name": job.name,
        "metrics": outcome.totals.metrics(),
        "n_parameters": int(fitted.model.n_parameters),
        "n_test": outcome.totals.n_windows,
        **_many_series(outcome),
        **{name: value for name, value in if_any.items() if value},
        "targets_checksum": _targets_checksum(job, outcome.tasks[-1]),
        "test_checksum": _test_checksum(outcome.tasks),
        "fit_seconds": outcome.fit_seconds,
        "diagnostics": _diagnostics(outcome),
        "tuned": _tuned_values(job, outcome),
        "trials": outcome.trials,
        "warnings": warnings,
        "targets": fitted.layout.shape.targets,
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


def _tuned_values(job: Job, outcome: FitResult) -> dict[str, Any]:
    """Return the values that tuning chose, by dotted key."""
    if not outcome.trials:
        return {}
    chosen = {}
    for key in search_space(job.config):
        section, name = key.split(".")[:2]
        chosen[key] = outcome.fits[-1].config[section][name]
    return chosen


def _many_series(outcome: FitResult) -> dict[str, Any]:
    """Describe the series of a run that has many. Runs that were scored on the same ones get the same checksum."""
    if not isinstance(outcome.totals, SeriesTotals):
        return {}
    ids = outcome.totals.scored_ids
    checksum = hashlib.sha256(json.dumps(ids).encode()).hexdigest()[:16]
    return {"n_series": len(ids), "series_checksum": checksum, "too_short": outcome.tasks[-1].too_short}


def _targets_checksum(job: Job, task: Task) -> str:
    """Return a checksum that is the same for runs that forecast the same values, as far ahead and in the same units."""
    test = Spans.of(task.test)
    dataset = job.config.dataset
    scored = task.values[test.starts[0] : test.stops[0], task.layout.shape.target_index]
    described = [task.layout.rows_ahead.tolist(), dataset.scaler.kind if dataset.units == "scaled" else "none"]
    return hashlib.sha256(json.dumps(described).encode() + scored.tobytes()).hexdigest()[:16]


def _test_checksum(tasks: list[Task]) -> str:
    """Return a checksum of the test targets of every series and origin. `_targets_checksum` covers one of each."""
    digest = hashlib.sha256()
    for task in tasks:
        _, rows = Spans.of(task.test).rows(1)
        values = task.values[rows]
        if task.filled is not None:
            values[task.filled[rows]] = np.nan
        digest.update(values[:, task.layout.shape.target_index].tobytes())
    return digest.hexdigest()[:16]


def _diagnostics(outcome: FitResult) -> dict[str, float]:
    """Return the model's own numbers; over rolling origins, their medians."""
    every = [fitted.model.diagnostics for fitted in outcome.fits]
    medians = {}
    for name in every[-1]:
        medians[name] = float(np.median([found[name] for found in every if name in found]))
    return medians


def _overlap(job: Job, task: Task) -> int:
    """Count how many consecutive test windows look into a common stretch of the future."""
    evaluation = job.config.evaluation
    rows_ahead = int(task.layout.rows_ahead[-1])
    return math.ceil(rows_ahead / (evaluation.step if evaluation.origins else 1))
