"""What MLflow's tools need beside a stored model: its signature, an input example and its environment.

The files are written directly, since a worker never imports MLflow.
"""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench import __version__
from qbench._fitting.fitted_model import Fitted
from qbench.data.series import Series
from qbench.system._credentials import without_credentials

ID, TIME = "unique_id", "time"
PINNED = ("mlflow", "numba", "numpy", "pandas", "pennylane", "scipy", "torch")


def write_packaging(folder: Path, fitted: Fitted, series: Series) -> None:
    shape, example = fitted.layout.shape, _example(fitted, series)
    table = {"columns": list(example), "data": [list(row) for row in zip(*example.values(), strict=True)]}
    # MLflow refuses whole numbers for a double, and drops a column that is not declared.
    is_double = {name: name in shape.channels and bool(np.mod(values, 1).any()) for name, values in example.items()}
    inputs = [{"type": "double" if is_double[name] else "any", "name": name, "required": True} for name in example]
    for fact, stand_in in (("id_columns", ID), ("time_columns", TIME)):
        if len(parts := series.facts.get(fact, [])) > 1:  # the example has them in one column, and either will do
            inputs = [entry for entry in inputs if entry["name"] not in (stand_in, *parts)]
            inputs += [{"type": "any", "name": name, "required": False} for name in dict.fromkeys([stand_in, *parts])]
    outputs = [{"type": "double", "name": name, "required": True} for name in shape.targets]
    description = yaml.safe_load((folder / "MLmodel").read_text(encoding="utf-8"))
    description["flavors"]["python_function"] |= {
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
        "python_version": platform.python_version(),
    }
    description |= {
        "signature": {**description["signature"], "outputs": json.dumps(outputs)},
        "metadata": {"inputs": json.dumps(inputs)},
        "saved_input_example_info": {
            "artifact_path": "input_example.json",
            "serving_input_path": "serving_input_example.json",
            "type": "dataframe",
            "pandas_orient": "split",
        },
    }
    files = {"MLmodel": yaml.safe_dump(description), "input_example.json": json.dumps(table), **_environment()}
    for name, text in (files | {"serving_input_example.json": json.dumps({"dataframe_split": table})}).items():
        (folder / name).write_text(text, encoding="utf-8")


def _example(fitted: Fitted, series: Series) -> dict[str, list[Any]]:
    """The last rows of the data, under the names that its file has."""
    last = (series.member(len(series.ids) - 1) if series.ids else series).rows(-max(3, fitted.layout.history), None)
    columns: dict[str, list[Any]] = {}
    if series.ids:
        columns[ID if "id_columns" in series.facts else str(series.facts.get("id_column") or ID)] = [
            series.ids[-1]
        ] * len(last)
    if last.time is not None:
        names, spelling = series.facts.get("time_columns", []), fitted.config.dataset.options.get("time_format")
        columns[names[0] if len(names) == 1 else TIME] = list(
            last.time.strftime(spelling) if spelling else last.time.astype(str)
        )
    return columns | {name: last.values[:, last.position(name)].tolist() for name in fitted.layout.shape.channels}


@cache
def _environment() -> dict[str, str]:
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
    """From where it was installed, since the name alone could find another project's package."""
    with suppress(metadata.PackageNotFoundError):
        if origin := json.loads(metadata.distribution("qbench").read_text("direct_url.json") or "null"):
            url, vcs = without_credentials(origin["url"]), origin.get("vcs_info")
            return f"qbench @ {vcs['vcs']}+{url}@{vcs['commit_id']}" if vcs else f"qbench @ {url}"
        return f"qbench=={__version__}"
    return f"qbench @ {Path(__file__).resolve().parents[2].as_uri()}"
