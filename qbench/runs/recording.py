"""Writing a run's outcome to a folder."""

import json
import math
import platform
import time
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from qbench import __version__
from qbench.data.task import Task
from qbench.fitting.pipeline import Fitted, Outcome
from qbench.fitting.search_space import search_space
from qbench.fitting.storage import save_model
from qbench.report.run_plots import curve_plot, forecast_plot
from qbench.report.style import save_figure
from qbench.runs.identity import effective_config
from qbench.runs.job import Job
from qbench.runs.record import FORMAT_VERSION
from qbench.system.atomic import atomic_file, write_text

LIBRARIES = ("torch", "pennylane", "pennylane-lightning", "numba", "numpy", "scipy", "pandas", "optuna", "mlflow")
OPTIONAL_LIBRARIES = ("neuralforecast",)
# Above this many forecast values a part, evenly spaced windows are kept. Metrics always cover every window.
MAX_SAVED_VALUES = 100_000


def write_record(folder: Path, job: Job, outcome: Outcome, warnings: list[str]) -> None:
    fitted, shape = outcome.fits[-1], outcome.fits[-1].layout.shape
    forecasts, history = forecast_frame(outcome), fitted.model.history
    save_model(fitted, folder / "model")
    write_text(folder / "config.yaml", yaml.safe_dump(effective_config(job.config), allow_unicode=True))
    write_text(folder / "history.json", json.dumps(history))
    write_text(folder / "forecasts.csv", forecasts.to_csv(index=False))
    with atomic_file(folder / "window_losses.npy") as stream:
        np.save(stream, outcome.totals.window_losses())
    save_figure(forecast_plot(forecasts, shape.targets, job.name), folder / "forecast.png", dpi=80)
    if len(history) > 1:
        save_figure(curve_plot(history, job.name), folder / "loss.png", dpi=80)
    tuned = search_space(job.config) if outcome.trials else {}
    result = {
        "format_version": FORMAT_VERSION,
        "key": job.key,
        "name": job.name,
        "metrics": outcome.totals.metrics(),
        "n_parameters": int(fitted.model.n_parameters),
        "n_test": len(outcome.totals.window_losses()),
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
        "versions": _versions(),
        "config_dirs": job.config_dirs,
        "finished_at": time.time(),
    }
    write_text(folder / "result.json", json.dumps(result, indent=2))


def forecast_frame(outcome: Outcome) -> pd.DataFrame:
    """Forecasts beside the actual values, in original units: one row a window and step."""
    pairs = list(zip(outcome.fits, outcome.tasks, strict=True))
    parts = [_forecast_part(fitted, task, "test", task.test) for fitted, task in pairs]
    fitted, task = pairs[0]
    if len(pairs) > 1:
        last_rows = np.arange(len(pairs)) * fitted.config.evaluation.step + task.test.start
        parts = [
            part.assign(window=origin, row=part["row"] - part["row"].min() + last_rows[origin])
            for origin, part in enumerate(parts)
        ]
    elif task.layout.shape.horizon == 1 and len(task.train) <= 1000:
        parts.insert(0, _forecast_part(fitted, task, "train", task.train))
    return pd.concat(parts)


def _forecast_part(fitted: Fitted, task: Task, name: str, rows: range) -> pd.DataFrame:
    shape, windows = task.layout.shape, task.layout.windows(task.values, rows)
    stride = math.ceil(windows.targets.size / MAX_SAVED_VALUES)
    kept = windows[::stride]
    forecasts = np.concatenate([fitted.predict(batch.inputs) for batch in kept.batches()])
    window, step = (index.ravel() for index in np.indices((len(kept), shape.horizon)))
    row = rows.start + window * stride + step * task.layout.spacing
    columns = {"part": name, "window": window * stride, "step": step + 1, "row": row}
    if task.series.time is not None:
        columns["time"] = task.series.time[row]
    for position, target in enumerate(shape.targets):
        columns[f"actual {target}"] = kept.targets[:, :, position].ravel()
        columns[f"forecast {target}"] = forecasts[:, :, position].ravel()
    return pd.DataFrame(columns)


def _diagnostics(outcome: Outcome) -> dict[str, float]:
    """The model's own numbers; over rolling origins, their medians."""
    every = [fitted.model.diagnostics for fitted in outcome.fits]
    return {name: float(np.median([found[name] for found in every if name in found])) for name in every[-1]}


def _overlap(job: Job, task: Task) -> int:
    """How many consecutive test windows look into a common stretch of the future."""
    evaluation = job.config["evaluation"]
    rows_ahead = int(task.layout.rows_ahead[-1])
    return math.ceil(rows_ahead / (evaluation["step"] if evaluation["origins"] else 1))


@cache
def _versions() -> dict[str, str]:
    installed = [*LIBRARIES, *filter(find_spec, OPTIONAL_LIBRARIES)]
    found = {name: metadata.version(name) for name in installed}
    return {"qbench": __version__, "python": platform.python_version(), **found}
