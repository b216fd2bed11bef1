"""Stores a model's transform, known inputs, bounds and training record, in its `model.json` and `weights.npz`."""

from typing import Any

import numpy as np

from qbench._fitting.bounds import Bounds
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.fitted_transform import FittedTransform
from qbench._fitting.preparation import Preparation
from qbench._fitting.training_range import TrainingRange
from qbench._fitting.training_record import TrainedRows, TrainingRecord
from qbench._fitting.user_code import Sources, stored_modules
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.models.base import Arrays
from qbench.system._stored_files import Files


def describe_preparation(fitted: Fitted) -> tuple[dict[str, Any], Arrays]:
    """Return the entries to add to `model.json`, and the arrays to add to `weights.npz`."""
    preparation = fitted.preparation
    training = fitted.training
    description: dict[str, Any] = {"before_tuning": training.before_tuning, "given_split": training.given_split}
    description["time_steps"] = training.steps
    arrays: Arrays = {}
    parts = {"trained_rows": training.rows, "score_scaler": fitted.score_scaler, "range": fitted.training_range}
    for prefix, part in parts.items():
        if part is not None:
            arrays |= {f"{prefix}/{name}": value for name, value in vars(part).items()}
    if preparation.bounds:
        description["bounds"] = [preparation.bounds.low, preparation.bounds.high]
    if preparation.known or preparation.transform is not None:
        description["preparation"] = {
            "known": preparation.known,
            "shows_known": preparation.shows_known,
            "reads_history": preparation.reads_history,
        }
    if preparation.transform is not None:
        transform = preparation.transform
        description["preparation"] |= {"transform": transform.name, "fitted_to": list(transform.by_series)}
        for number, state in enumerate(transform.states()):
            arrays |= {f"transform/{number}/{name}": np.asarray(value) for name, value in state.items()}
    return description, arrays


def read_preparation(description: dict[str, Any], arrays: Arrays, code: Sources, files: Files) -> Preparation:
    """Rebuild a model's preparation. A transform of the user's comes from the `code` that was stored with it."""
    stored = description.get("preparation")
    bounds = Bounds(*description.get("bounds", ()))
    if stored is None:
        return Preparation(bounds=bounds)
    transform = None
    if "transform" in stored:
        states: list[Arrays] = [{} for _ in stored["fitted_to"]]
        for key, value in _under("transform/", arrays).items():
            number, _, name = key.partition("/")
            states[int(number)][name] = value
        name = stored["transform"]
        path = stored_modules(code, files).renamed(name) if name.rpartition(".")[0] in code else name
        transform = FittedTransform.named(name, path).restored(stored["fitted_to"], states)
    return Preparation(transform, tuple(stored["known"]), stored["shows_known"], stored["reads_history"], bounds)


def read_score_scaler(arrays: Arrays) -> Scaler | None:
    """Rebuild the scaler of the untransformed rows, if the model has one."""
    stored = _under("score_scaler/", arrays)
    if not stored:
        return None
    return ScalerForEach(**stored) if "lengths" in stored else Scaler(**stored)


def read_training_range(arrays: Arrays, scaler_kind: str) -> TrainingRange | None:
    """Rebuild the range of a model's training rows. An earlier release stored none, but min-max scaling implies it."""
    if stored := _under("range/", arrays):
        return TrainingRange(**stored)
    return TrainingRange.of_minmax(arrays["scaler/offset"].shape[-1]) if scaler_kind == "minmax" else None


def read_training_record(description: dict[str, Any], arrays: Arrays) -> TrainingRecord:
    """Rebuild what a model remembers of its training. An earlier release stored none of it."""
    rows = _under("trained_rows/", arrays)
    trained_rows = TrainedRows(**rows) if rows else None
    before_tuning, given_split = description.get("before_tuning"), description.get("given_split")
    return TrainingRecord(trained_rows, before_tuning, given_split, description.get("time_steps"))


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}
