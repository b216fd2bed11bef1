"""Adds what MLflow's tools need to a stored model: its signature, an input example and its environment.

The files are written directly, since a worker never imports MLflow. tests/tracking/test_mlflow_internals.py checks that
MLflow reads them.
"""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from qbench import __version__
from qbench._fitting.fitted_model import Fitted
from qbench.data.series import Series
from qbench.system._credentials import without_credentials

ID, TIME = "unique_id", "time"
PINNED = ("mlflow", "numba", "numpy", "pandas", "pennylane", "scipy", "torch")


def write_packaging(folder: Path, fitted: Fitted, series: Series) -> None:
    """Complete the MLmodel file of the model in `folder`, and write its examples and environment beside it."""
    example = _example(fitted, series)
    table = {"columns": list(example), "data": [list(row) for row in zip(*example.values(), strict=True)]}
    outputs = [{"type": "double", "name": name, "required": True} for name in fitted.layout.shape.targets]
    description = _read_description(folder)
    description["flavors"]["python_function"] |= {
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
        "python_version": platform.python_version(),
    }
    description |= {
        "signature": {**description["signature"], "outputs": json.dumps(outputs)},
        "metadata": {"inputs": json.dumps(_input_columns(fitted, series, example))},  # for `mark_as_logged`
        "saved_input_example_info": {
            "artifact_path": "input_example.json",
            "serving_input_path": "serving_input_example.json",
            "type": "dataframe",
            "pandas_orient": "split",
        },
    }
    files = {
        "MLmodel": yaml.safe_dump(description),
        "input_example.json": json.dumps(table),
        "serving_input_example.json": json.dumps({"dataframe_split": table}),
        **_environment(),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def mark_as_logged(folder: Path, model_id: str, run_id: str) -> None:
    """Make a copy of a model into that of a logged model, which names its ids and declares its input columns."""
    description = _read_description(folder)
    description.update(model_id=model_id, run_id=run_id)
    if inputs := description.get("metadata", {}).get("inputs"):
        description["signature"]["inputs"] = inputs
    (folder / "MLmodel").write_text(yaml.safe_dump(description), encoding="utf-8")


def _read_description(folder: Path) -> dict[str, Any]:
    return yaml.safe_load((folder / "MLmodel").read_text(encoding="utf-8"))


def _input_columns(fitted: Fitted, series: Series, example: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Declare the columns for a signature. MLflow refuses whole numbers for a double, and drops undeclared columns."""
    inputs = []
    counters = [] if series.step_numbers is None else series.facts.get("time_columns", [])
    for name, values in example.items():
        has_fractions = name in fitted.layout.shape.channels and any(value % 1 for value in values if value)
        inputs.append({"type": "double" if has_fractions else "any", "name": name, "required": name not in counters})
    for fact, joined in (("id_columns", ID), ("time_columns", TIME)):
        parts = series.facts.get(fact, [])
        if len(parts) > 1:  # the example has them in one column, and either form will do
            inputs = [entry for entry in inputs if entry["name"] not in (joined, *parts)]
            inputs += [{"type": "any", "name": name, "required": False} for name in dict.fromkeys([joined, *parts])]
    return inputs


def _example(fitted: Fitted, series: Series) -> dict[str, list[Any]]:
    """Return the last rows of the data, by column, under the names that its file has.

    For a model that uses known inputs, the very last are made into future rows, which have those inputs alone.
    """
    last_series = series.member(len(series.ids) - 1) if series.ids else series
    preparation = fitted.preparation
    n_future = int(fitted.layout.rows_ahead[-1]) if preparation.shows_known else 0
    last = last_series.rows(-max(3, fitted.layout.history + preparation.rows_lost(fitted.layout)) - n_future, None)
    columns: dict[str, list[Any]] = {}
    if series.ids:
        id_name = ID if "id_columns" in series.facts else str(series.facts.get("id_column") or ID)
        columns[id_name] = [series.ids[-1]] * len(last)
    if last.time is not None:
        time_names = series.facts.get("time_columns", [])
        time_name = time_names[0] if len(time_names) == 1 else TIME
        time_format = fitted.config.dataset.options.get("time_format")
        columns[time_name] = list(last.time.strftime(time_format) if time_format else last.time.astype(str))
    elif last.step_numbers is not None and len(time_names := series.facts.get("time_columns", [])) == 1:
        columns[time_names[0]] = last.step_numbers.tolist()
    for name in fitted.layout.shape.channels:
        columns[name] = last.values[:, last.position(name)].tolist()
        if n_future and name not in preparation.known:
            columns[name][-n_future:] = [None] * n_future
    return columns


@cache
def _environment() -> dict[str, str]:
    """Return the files that name the model's Python and libraries, by file name."""
    python = platform.python_version()
    requirements = [*(f"{name}=={metadata.version(name).partition('+')[0]}" for name in PINNED), _qbench_requirement()]
    conda = {
        "name": "qbench",
        "channels": ["conda-forge"],
        "dependencies": [f"python={python}", "pip", {"pip": requirements}],
    }
    virtual = {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]}
    return {
        "requirements.txt": "\n".join(requirements) + "\n",
        "conda.yaml": yaml.safe_dump(conda),
        "python_env.yaml": yaml.safe_dump(virtual),
    }


def _qbench_requirement() -> str:
    """Name qbench by where it was installed from, since the name alone could find another project's package."""
    with suppress(metadata.PackageNotFoundError):
        if origin := json.loads(metadata.distribution("qbench").read_text("direct_url.json") or "null"):
            url = without_credentials(origin["url"])
            vcs = origin.get("vcs_info")
            return f"qbench @ {vcs['vcs']}+{url}@{vcs['commit_id']}" if vcs else f"qbench @ {url}"
        return f"qbench=={__version__}"
    return f"qbench @ {Path(__file__).resolve().parents[2].as_uri()}"
