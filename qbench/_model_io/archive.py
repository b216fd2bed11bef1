"""Saves and loads a fitted model: `model.json` and `weights.npz`, with no pickle, and the user's own code and files."""

import json
import logging
import shutil
import tempfile
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qbench import __version__
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import build_model, is_users_model, model_seed, supplied_parts
from qbench._fitting.model_calls import has_own_state, restore_state, state_of
from qbench._fitting.model_files import files_read_on_import, was_edited_lately
from qbench._fitting.user_code import (
    load_sources,
    names_own_code,
    on_stored_code,
    save_sources,
    stored_file,
    stored_modules,
)
from qbench._model_io.legacy_v1 import review_model
from qbench._model_io.preparation_files import (
    describe_preparation,
    read_preparation,
    read_score_scaler,
    read_training_range,
    read_training_record,
)
from qbench._model_io.saved_forecast import are_alike, sample_forecast, warn_if_changed
from qbench._model_io.user_parts import load_files, save_files, save_object, stored_copy, with_object
from qbench.config.schema import RunConfig
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.windows import Layout, Shape
from qbench.errors import CannotBeSaved, UserError, require_readable
from qbench.models._default_state import FILES
from qbench.models._plain_values import modules_renamed
from qbench.models.base import Arrays
from qbench.scoring.conformal import HeldOutErrors
from qbench.system._function_names import is_in_memory, short_name
from qbench.system._output_folder import OutputFolder, read_files
from qbench.system._stored_files import reading_from
from qbench.system.atomic import atomic_file, write_text
from qbench.system.seeding import seeded
from qbench.system.sources import named_modules

log = logging.getLogger(__name__)

FORMAT_VERSION = 3
SAMPLE = "sample_forecast"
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
        write_model(_with_files_read_on_import(fitted), Path(scratch))
        files = read_files(Path(scratch))
    files["model.json"] = files.pop("model.json")  # last, as it marks a whole model
    OutputFolder(folder, "model", _files_without_a_manifest).write(files)


def write_model_or_reason(fitted: Fitted, folder: Path) -> None:
    """Write a run's model. If it cannot be saved, warn, and write the reason, which `load_model` will then give."""
    try:
        write_model(fitted, folder)
    except CannotBeSaved as error:
        log.warning("The run keeps its scores, but not its model. %s", error)
        shutil.rmtree(folder, ignore_errors=True)
        _write_arrays({}, folder)
        description = {"format_version": FORMAT_VERSION, "qbench_version": __version__, "not_saved": str(error)}
        write_text(folder / "model.json", json.dumps(description, indent=2))


def write_model(fitted: Fitted, folder: Path) -> None:
    """Write a model's files into a new folder. Raises `UserError` if the model forecasts otherwise once loaded."""
    state, left_out = state_of(fitted.model)
    arrays = {f"model/{name}": value for name, value in state.items()}
    arrays |= {f"object/{name}": value for name, value in save_object(fitted.config).items()}
    if (sample := _sample_if_possible(fitted)) is not None:
        arrays[SAMPLE] = sample
    arrays |= {f"scaler/{name}": value for name, value in vars(fitted.scaler).items()}
    arrays |= {f"errors/{name}": value for name, value in (vars(fitted.errors) if fitted.errors else {}).items()}
    arrays |= {name: value for name in ("naive", "spread") if (value := getattr(fitted, name)) is not None}
    prepared, prepared_arrays = describe_preparation(fitted)
    _write_arrays(arrays | prepared_arrays, folder)
    description = {"format_version": FORMAT_VERSION, "qbench_version": __version__, "layout": asdict(fitted.layout)}
    description |= {"config": fitted.config.as_dict(), "code": save_sources(fitted.code, folder)}
    description |= {"diagnostics": {name: float(value) for name, value in fitted.model.diagnostics.items()}}
    description |= {"ids": fitted.ids, "picked": fitted.picked, "files": save_files(fitted.files, folder), **prepared}
    write_text(folder / "model.json", json.dumps(description, indent=2))
    if is_in_memory(criterion := fitted.config.trainer.options.get("criterion", "")):
        log.warning(
            "The criterion %s is not saved. Elsewhere the model forecasts, but cannot refit.", short_name(criterion)
        )
    for name in filter(is_in_memory, fitted.config.model.options.values()):
        log.warning(
            "The code of %s is not stored, since no module defines it. Put it in one, or run its definition at the "
            "top level of your notebook or script before you load the model.",
            short_name(name),
        )
    named = named_modules([fitted.config.model, prepared.get("preparation")])
    if "__main__" in named or "<locals>" in str(fitted.config.model.target):
        log.warning(
            "The code of a class that a notebook or script defines is not stored. Run its definition before you load "
            "the model, or put it in a module."
        )
    _require_same_when_loaded(fitted, folder, sample, left_out)


def load_model(folder: Path) -> Fitted:
    """Load the model that a folder holds, in any released format, onto the CPU whatever it was trained on.

    It warns if the model no longer gives the forecast that was saved with it.
    """
    fitted, sample = _read_model(folder)
    if sample is not None:
        warn_if_changed(fitted, sample)
    return fitted


def _read_model(folder: Path) -> tuple[Fitted, np.ndarray | None]:
    """Return a folder's model, and the sample forecast that was saved with it."""
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        require_readable(description["format_version"], FORMAT_VERSION, folder)
        if "not_saved" in description:
            raise UserError(f"This run has its scores, but no model. {description['not_saved']}")
        with np.load(folder / "weights.npz", allow_pickle=False) as stored:
            arrays = dict(stored)
        config, layout = RunConfig.of(description["config"]), _layout(**description["layout"])
        scaler = (ScalerForEach if "scaler/lengths" in arrays else Scaler)(**_under("scaler/", arrays))
        errors = HeldOutErrors(**_under("errors/", arrays)) if "errors/sizes" in arrays else None
        code = load_sources(description.get("code", {}), folder)
        files = load_files(description.get("files", {}), folder)
        score_scaler = read_score_scaler(arrays)
        training = read_training_record(description, arrays)
        training_range = read_training_range(arrays, config.dataset.scaler.kind)
    except UserError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{folder} holds no readable qbench model: {error}") from error
    if "device" in config.trainer.options:
        config = config.with_values({"trainer.device": "cpu"})
    with reading_from(files), modules_renamed(stored_modules(code, files).renamed if code else str):
        with seeded(0):  # as when the user's modules were first imported
            config = with_object(config, _under("object/", arrays))
        preparation = read_preparation(description, arrays, code, files)
        stored_config = on_stored_code(config, code, files)
        if description["format_version"] < 3 and "seed" not in supplied_parts(stored_config.model):
            config, stored_config = replace(config, seed=0), replace(stored_config, seed=0)  # as it was fitted then
        with seeded(model_seed(stored_config)):
            model = build_model(stored_config)
            restore_state(model, preparation.model_layout(layout).shape, _under("model/", arrays))
    vars(model)[FILES] = files
    model.diagnostics, ids = description.get("diagnostics", {}), tuple(description.get("ids", ()))
    naive, spread = arrays.get("naive"), arrays.get("spread")
    fitted = Fitted(model, scaler, layout, config, code, ids, naive, spread, errors, description.get("picked"))
    fitted = replace(fitted, preparation=preparation, score_scaler=score_scaler, training=training)
    fitted = replace(fitted, training_range=training_range)
    if description["format_version"] < 3:
        fitted = _without_ignored_delays(fitted)
    if description["format_version"] == 1 and names_own_code(config):
        review_model(fitted, folder)
    return fitted, arrays.get(SAMPLE)


def _without_ignored_delays(fitted: Fitted) -> Fitted:
    """Give a user's history model from before format 3 its inputs as it was fitted to them, which was with no delay."""
    delays = fitted.layout.delays
    if not (any(delays) and fitted.reads_history and is_users_model(fitted.config)):
        return fitted
    log.warning(
        "The release that fitted this model ignored dataset.delays for it. It still reads those inputs with no delay, "
        "so its errors may be too low. Run it again to apply the delays."
    )
    return replace(fitted, layout=replace(fitted.layout, delays=(0,) * len(delays)))


def _write_arrays(arrays: Arrays, folder: Path) -> None:
    """Write weights.npz, and the MLmodel file through which MLflow finds it."""
    with atomic_file(folder / "weights.npz") as stream:
        np.savez(stream, allow_pickle=False, **arrays)
    flavors = {"python_function": {"loader_module": "qbench.serving", "data": "model.json"}}
    write_text(folder / "MLmodel", yaml.safe_dump({"flavors": flavors, "signature": SIGNATURE}))


def _with_files_read_on_import(fitted: Fitted) -> Fitted:
    """Add the files that the user's modules read as they are imported, which was before a fit in Python could see."""
    if fitted.code and (files := files_read_on_import(fitted.code)).keys() - fitted.files.keys():
        vars(fitted.model)[FILES] = {**files, **fitted.files}
    return fitted


def _sample_if_possible(fitted: Fitted) -> np.ndarray | None:
    """Return the sample forecast, or None for a model that forecasts real inputs and fails on made-up ones."""
    try:
        return sample_forecast(fitted)
    except Exception:
        return None


def _files_without_a_manifest(folder: Path) -> list[str]:
    """Name the files of a model that a run or an earlier release wrote, which its model.json accounts for."""
    try:
        description = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        if not {"format_version", "qbench_version", "layout"} <= description.keys():
            return []
        code = [stored_file(folder, name, origin) for name, origin in description.get("code", {}).items()]
        code += [stored_copy(folder, path, entry["sha256"]) for path, entry in description.get("files", {}).items()]
    except (OSError, ValueError, AttributeError):
        return []
    return ["model.json", "weights.npz", "MLmodel", *(file.relative_to(folder).as_posix() for file in code)]


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}


def _layout(shape: dict[str, Any], spacing: int, delays: list[int], lead: int = 1) -> Layout:
    channels, targets = tuple(shape["channels"]), tuple(shape["target_positions"])
    sizes = Shape(shape["lookback"], shape["horizon"], channels, targets, shape.get("season", 1))
    return Layout(sizes, spacing, tuple(delays), lead)


def _require_same_when_loaded(fitted: Fitted, folder: Path, sample: np.ndarray | None, left_out: list[str]) -> None:
    """Load the model that was just written, and refuse it if it is another."""
    model = fitted.model
    is_by_default = not has_own_state(model)
    cause = ""
    try:
        loaded = _read_model(folder)[0]
        is_same = sample is None or are_alike(sample, sample_forecast(loaded))
    except Exception as error:
        if not is_by_default:
            raise
        is_same = False
        cause = f" It then fails with {type(error).__name__}: {error}"
    if is_same and sample is None and fitted.reads_history and not is_by_default:
        before, after = type(model).state(model), type(loaded.model).state(loaded.model)
        if before.keys() != after.keys() or any(before[name].tobytes() != after[name].tobytes() for name in before):
            raise UserError("The model's state is another once it is saved and loaded again.")
    if is_same:
        return
    start = "The model forecasts something else once it is saved and loaded again."
    if left_out:
        raise CannotBeSaved(f"{start} Only its constructor makes what cannot be saved: {'; '.join(left_out)}.{cause}")
    # Scores that came from code or files that have since been edited must not be stored under the key of the new ones.
    if is_by_default and (cause or not was_edited_lately(fitted.code, fitted.files)):
        raise CannotBeSaved(f"{start}{cause or ' It keeps part of what it learns outside its own attributes.'}")
    raise UserError(
        f"{start} The usual causes are a tensor that changes in training but is neither a parameter nor a registered "
        "buffer, a generator with no seed (np.random.default_rng()), and code or a file that was edited after it was "
        "imported."
    )
