"""Saves and loads a fitted model: `model.json` and `weights.npz`, with no pickle, and the user's own code."""

import json
import logging
import tempfile
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench import __version__
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import build_model, model_seed
from qbench._fitting.leak_checks import OTHER_SIZE_TOLERANCE, made_up_windows
from qbench._fitting.user_code import load_sources, names_own_code, on_stored_code, save_sources, stored_file
from qbench._model_io.legacy_v1 import review_model
from qbench.config.schema import RunConfig
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.windows import Layout, Shape
from qbench.errors import UserError, require_readable
from qbench.models.base import Arrays
from qbench.scoring.conformal import HeldOutErrors
from qbench.system._output_folder import OutputFolder, read_files
from qbench.system.atomic import atomic_file, write_text
from qbench.system.seeding import seeded
from qbench.system.sources import named_modules
from qbench.training._criterion_names import is_in_memory, short_name

log = logging.getLogger(__name__)

FORMAT_VERSION = 2
# MLflow passes on only the `params` that a signature declares.
PARAMS = [
    {"name": "level", "type": "double", "default": [], "shape": [-1]},
    {"name": "refit", "type": "boolean", "default": False, "shape": None},
]
SIGNATURE = {"inputs": None, "outputs": None, "params": json.dumps(PARAMS)}


def save_model(fitted: Fitted, folder: Path) -> None:
    """Save a model to a folder, in place of any that was saved there, and keep the folder's other files.

    Raises `UserError`, and changes nothing, if a file of the user's is in the way or the saved model would not
    forecast the same.
    """
    with tempfile.TemporaryDirectory() as scratch:
        write_model(fitted, Path(scratch))
        files = read_files(Path(scratch))
    files["model.json"] = files.pop("model.json")  # last, as it marks a whole model
    OutputFolder(folder, "model", _files_without_a_manifest).write(files)


def write_model(fitted: Fitted, folder: Path) -> None:
    """Write a model's files into a new folder. Raises `UserError` if the model forecasts otherwise once loaded."""
    arrays = {f"model/{name}": value for name, value in fitted.model.state().items()}
    arrays |= {f"scaler/{name}": value for name, value in vars(fitted.scaler).items()}
    arrays |= {f"errors/{name}": value for name, value in (vars(fitted.errors) if fitted.errors else {}).items()}
    arrays |= {name: value for name in ("naive", "spread") if (value := getattr(fitted, name)) is not None}
    with atomic_file(folder / "weights.npz") as stream:
        np.savez(stream, allow_pickle=False, **arrays)
    flavors = {"python_function": {"loader_module": "qbench.serving", "data": "model.json"}}
    write_text(folder / "MLmodel", yaml.safe_dump({"flavors": flavors, "signature": SIGNATURE}))
    description = {"format_version": FORMAT_VERSION, "qbench_version": __version__, "layout": asdict(fitted.layout)}
    description |= {"config": fitted.config.as_dict(), "code": save_sources(fitted.code, folder)}
    description |= {"diagnostics": {name: float(value) for name, value in fitted.model.diagnostics.items()}}
    description |= {"ids": fitted.ids, "picked": fitted.picked}
    write_text(folder / "model.json", json.dumps(description, indent=2))
    if "__main__" in named_modules(fitted.config.model):
        log.warning("A script's own classes cannot be stored. To load the model elsewhere, put them in a module.")
    if is_in_memory(criterion := fitted.config.trainer.options.get("criterion", "")):
        log.warning(
            "The criterion %s is not saved. Elsewhere the model forecasts, but cannot refit.", short_name(criterion)
        )
    _require_same_forecasts(fitted, load_model(folder))


def load_model(folder: Path) -> Fitted:
    """Load the model that a folder holds, in any released format, onto the CPU whatever it was trained on."""
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        require_readable(description["format_version"], FORMAT_VERSION, folder)
        with np.load(folder / "weights.npz", allow_pickle=False) as stored:
            arrays = dict(stored)
        config, layout = RunConfig.of(description["config"]), _layout(**description["layout"])
        scaler = (ScalerForEach if "scaler/lengths" in arrays else Scaler)(**_under("scaler/", arrays))
        errors = HeldOutErrors(**_under("errors/", arrays)) if "errors/sizes" in arrays else None
        code = load_sources(description.get("code", {}), folder)
    except UserError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{folder} holds no readable qbench model: {error}") from error
    if "device" in config.trainer.options:
        config = config.with_values({"trainer.device": "cpu"})
    stored_config = on_stored_code(config, code)
    with seeded(model_seed(stored_config)):
        model = build_model(stored_config)
        model.restore(layout.shape, _under("model/", arrays))
    model.diagnostics, ids = description.get("diagnostics", {}), tuple(description.get("ids", ()))
    naive, spread = arrays.get("naive"), arrays.get("spread")
    fitted = Fitted(model, scaler, layout, config, code, ids, naive, spread, errors, description.get("picked"))
    if description["format_version"] == 1 and names_own_code(config):
        review_model(fitted, folder)
    return fitted


def _files_without_a_manifest(folder: Path) -> list[str]:
    """Name the files of a model that a run or an earlier release wrote, which its model.json accounts for."""
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        if not {"format_version", "qbench_version", "layout"} <= description.keys():
            return []
        code = [stored_file(folder, name, origin) for name, origin in description.get("code", {}).items()]
    except (OSError, ValueError, AttributeError):
        return []
    return ["model.json", "weights.npz", "MLmodel", *(file.relative_to(folder).as_posix() for file in code)]


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}


def _layout(shape: dict[str, Any], spacing: int, delays: list[int], lead: int = 1) -> Layout:
    channels, targets = tuple(shape["channels"]), tuple(shape["target_positions"])
    sizes = Shape(shape["lookback"], shape["horizon"], channels, targets, shape.get("season", 1))
    return Layout(sizes, spacing, tuple(delays), lead)


def _require_same_forecasts(fitted: Fitted, loaded: Fitted) -> None:
    if fitted.reads_history:  # a made-up history would get a new fit, which tests nothing that was stored
        before, after = fitted.model.state(), loaded.model.state()
        if before.keys() != after.keys() or any(before[name].tobytes() != after[name].tobytes() for name in before):
            raise UserError("The model's state is another once it is saved and loaded again.")
        return
    if fitted.model.samples_shots:
        return
    windows, forecasts = made_up_windows(fitted.layout.shape, 4), []
    for model in (fitted.model, loaded.model):
        with seeded(0):
            forecasts.append(model.predict(windows))
    size = np.nanmax(np.abs(forecasts[0]), initial=1.0)
    if not np.allclose(forecasts[0], forecasts[1], rtol=0, atol=OTHER_SIZE_TOLERANCE * size, equal_nan=True):
        raise UserError(
            "The model forecasts something else once it is saved and loaded again. The usual causes are a tensor that "
            "changes in training but is neither a parameter nor a registered buffer, a generator with no seed "
            "(np.random.default_rng()), and code that was edited after it was imported."
        )
