"""Adds what MLflow's tools need to a stored model: its signature, an input example and its environment.

The files are written directly, since a worker never imports MLflow. tests/tracking/test_mlflow_internals.py checks that
MLflow reads them.
"""

import json
import platform
from pathlib import Path
from typing import Any

import yaml

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.user_code import configured_modules
from qbench._runs.model_requirements import PINNED, requirements
from qbench._runs.own_wheel import add_wheel, wheel_path
from qbench.data.series import Series
from qbench.system.sources import named_modules

ID, TIME = "unique_id", "time"


def write_packaging(folder: Path, fitted: Fitted, series: Series) -> None:
    """Complete the MLmodel file of the model in `folder`, and write its examples and environment beside it.

    The signature declares no input columns, because MLflow would enforce them. It would drop a column that names the
    series, and so merge them, and it has no type that takes whole numbers and fractions from both JSON and CSV.
    """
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
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    _write_environment(folder, requirements(configured_modules(fitted.config)), platform.python_version())


def write_corrections(model_folder: Path, target: Path) -> None:
    """Write into `target` the files to lay over a copy of a model that an earlier release stored, if it needs any.

    Those releases named qbench by a local path, or to an index, where it is another project.
    """
    file = model_folder / "requirements.txt"
    lines = file.read_text(encoding="utf-8").splitlines() if file.is_file() else []
    kept = [line for line in lines if not line.startswith(("qbench==", "qbench @"))]
    if kept == lines:
        return
    config = json.loads((model_folder / "model.json").read_text(encoding="utf-8")).get("config", {})
    kept += [line for line in requirements(named_modules(config.get("model"))) if line.partition("==")[0] not in PINNED]
    _write_environment(target, kept, _read_description(model_folder)["flavors"]["python_function"]["python_version"])


def logged_description(folder: Path, model_id: str, run_id: str) -> str:
    """Return the MLmodel file for the logged copy of the model in `folder`, which names its ids."""
    return yaml.safe_dump({**_read_description(folder), "model_id": model_id, "run_id": run_id})


def _read_description(folder: Path) -> dict[str, Any]:
    return yaml.safe_load((folder / "MLmodel").read_text(encoding="utf-8"))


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


def _write_environment(folder: Path, libraries: list[str], python: str) -> None:
    """Write the files that name a model's Python and libraries, and the wheel of qbench that they refer to."""
    lines = [*libraries, f"./{wheel_path()}"]
    conda = {
        "name": "mlflow-env",
        "channels": ["conda-forge"],
        "dependencies": [f"python={python}", "pip", {"pip": lines}],
    }
    virtual = {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]}
    files = {
        "requirements.txt": "\n".join(lines) + "\n",
        "conda.yaml": yaml.safe_dump(conda),
        "python_env.yaml": yaml.safe_dump(virtual),
    }
    add_wheel(folder)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
