"""The reference runs: small runs of every model and protocol, whose numbers are committed in tests/reference."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path

import yaml

from qbench._fitting import pipeline
from qbench._fitting.next_values import forecast_next
from qbench.config import option_files, run_config, use_folders
from qbench.data.loading import load_series
from tests.helpers.folders import ROOT

RECORDED = ROOT / "tests/reference/runs.json"


def reference_cases():
    """Each case's `overrides`, and perhaps its `first_epochs`, by name."""
    written = yaml.safe_load((ROOT / "tests/reference/cases.yaml").read_text())
    cases = {}
    for model in option_files("model"):
        overrides = f"model={model} {written['every_model']} {written['smaller'].get(model, '')}"
        cases[f"{model}-paper"] = {"overrides": overrides}
        cases[f"{model}-fair"] = {"overrides": f"{overrides} {written['fair']}"}
    return cases | written["others"]


def recorded_runs():
    return json.loads(RECORDED.read_text())


def case_config(case):
    return run_config(case["overrides"].split(), use_folders([ROOT / "examples"]))


def run_case(case):
    """Train one case, and return every number that it gives, by name."""
    with chdir(ROOT), tempfile.TemporaryDirectory() as checkpoints:
        config = case_config(case)
        series = load_series(config.dataset)
        if "first_epochs" in case:
            pipeline.run(config.with_values({"trainer.epochs": case["first_epochs"]}), series, Path(checkpoints))
        outcome = pipeline.run(config, series, Path(checkpoints))
    fitted, losses = outcome.fits[-1], outcome.totals.window_losses()
    numbers = {**outcome.totals.metrics(), **fitted.model.diagnostics}
    numbers |= {"n_parameters": fitted.model.n_parameters, "n_test": outcome.totals.n_windows}
    numbers = {name: [float(value)] for name, value in numbers.items()}
    numbers["window_losses"] = losses[:: 1 + len(losses) // 8].tolist()
    for entry in fitted.model.history:
        for name in entry.keys() - {"epoch_seconds"}:
            numbers.setdefault(f"curve {name}", []).append(float(entry[name]))
    for trial in outcome.trials:
        for name, value in trial.items():
            if isinstance(value, int | float):
                numbers.setdefault(f"trial {name}", []).append(float(value))
    forecast = forecast_next(fitted, series, 50 if outcome.totals.n_windows > 10 else None)
    numbers["next values"] = forecast.select_dtypes("float").to_numpy().ravel()[:12].tolist()
    return numbers
