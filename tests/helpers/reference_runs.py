"""The reference runs: small runs of every model and protocol, whose numbers are committed in tests/reference."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import yaml

from qbench._fitting import pipeline
from qbench._fitting.next_values import forecast_next
from qbench.config import option_files, run_config, use_folders
from qbench.data.loading import load_series
from tests.helpers.folders import ROOT

RECORDED = ROOT / "tests/reference/runs.json"
# These can be close to zero by chance, and then their last digits mean nothing.
NEAR_ZERO = ("r2", "r2_correlation", "nmbe")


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
    return {name: values for name, values in numbers.items() if name not in case.get("without", ())}


def raised(revisions):
    """The revisions that are no longer those of commit 897b02c."""
    return {name: revision for name, revision in revisions.items() if revision != 1}


def differences(name, recorded, found):
    """A line for each recorded quantity that has moved by more than the case's tolerance, as a share of its size."""
    written = yaml.safe_load((ROOT / "tests/reference/cases.yaml").read_text())
    tolerance = written["tolerances"].get(name.partition("-")[0], written["tolerances"]["usual"])
    lines = []
    for quantity, values in recorded.items():
        expected, got = np.array(values), np.array(found.get(quantity, []))
        size = max(np.abs(expected).max(), 1.0 if quantity in NEAR_ZERO else 0.0)
        if expected.shape != got.shape or not np.abs(got - expected).max() <= tolerance * size:
            lines.append(f"{quantity}: {got.tolist()}, where {values} was recorded")
    return lines
