"""Choosing hyperparameters on validation data, with Optuna."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qbench.data.windows import Windows
from qbench.errors import Incompatible, RunFailed, UserError, require_count, require_known
from qbench.models.base import Model
from qbench.models.building import build_model, supplied_parts

Config = dict[str, Any]
Fit = Callable[[Config, str], Model]


class Tuned(NamedTuple):
    """The fitted model, the config it was built from, and each trial's values with its `validation_mse`."""

    model: Model
    config: Config
    trials: list[Config]


def search_space(config: Config) -> Config:
    """`{"model.depth": {...}}`: a list of choices, or a `low` to `high` range with an optional `log`."""
    groups = ["model", *({"trainer"} & set(supplied_parts(config["model"])))]
    space = {f"{group}.{key}": entry for group in groups for key, entry in (config[group].get("search") or {}).items()}
    for key, entry in space.items():
        group, _, name = key.partition(".")
        require_known(f"key in {group}.search", name, config[group])
        is_range = isinstance(entry, dict) and {"low", "high"} <= set(entry) <= {"low", "high", "log"}
        if not (is_range or (isinstance(entry, list) and entry) or entry is None):
            raise UserError(f"The search space of {key} must be a list of choices or {{low, high, log}}, not {entry}.")
    return {key: entry for key, entry in space.items() if entry is not None}


def fit_tuned(config: Config, train: Windows, validation: Windows | None, checkpoints: Path | None) -> Tuned:
    """Fit the configured model, after `protocol.trials` trials if it has anything to tune.

    The first trial is the configured setting, so tuning cannot do worse than it on the validation windows.
    """

    def fit(settings: Config, name: str) -> Model:
        model = build_model(settings, checkpoints and checkpoints / f"{name}.npz")
        model.fit(train, validation)
        return model

    n_trials, space = config["protocol"]["trials"], search_space(config)
    require_count("protocol.trials", n_trials, minimum=0)
    if not (n_trials and space):
        return Tuned(fit(config, "final"), config, [])
    if validation is None:
        raise UserError("Tuning needs validation windows: set protocol.validation or dataset.split.validation.")
    shortcuts = {f"model.{key}": value for key, value in (config["model"].get("while_tuning") or {}).items()}
    model, values, trials = _search(with_values(config, shortcuts), space, n_trials, fit, validation)
    chosen = with_values(config, values)
    return Tuned(fit(chosen, "final") if shortcuts else model, chosen, trials)


def with_values(config: Config, values: Config) -> Config:
    changed = copy.deepcopy(config)
    for key, value in values.items():
        group, name = key.split(".")
        changed[group][name] = value
    return changed


def _search(
    config: Config, space: Config, n_trials: int, fit: Fit, validation: Windows
) -> tuple[Model, Config, list[Config]]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=config["seed"], n_startup_trials=max(2, n_trials // 2))
    study = optuna.create_study(sampler=sampler)
    best: tuple[float, Model, Config] | None = None
    trials = []
    for number in range(n_trials):
        if number == 0:
            values = {key: config[key.split(".")[0]][key.split(".")[1]] for key in space}
        else:
            trial = study.ask()
            values = {key: _suggest(trial, key, entry) for key, entry in space.items()}
        try:
            model = fit(with_values(config, values), f"trial{number}")
            loss = _mean_squared_error(model, validation)
        except (RunFailed, Incompatible):
            loss = np.inf
        if number:
            study.tell(trial, loss)
        trials.append({**values, "validation_mse": loss if np.isfinite(loss) else None})
        if loss < (best[0] if best else np.inf):
            best = (loss, model, values)
    if best is None:
        raise RunFailed(f"All {n_trials} tuning trials failed or gave a loss that is not finite.")
    return best[1], best[2], trials


def _suggest(trial: Any, key: str, entry: Any) -> Any:
    if isinstance(entry, list):
        return entry[trial.suggest_categorical(key, range(len(entry)))]
    whole = isinstance(entry["low"], int) and isinstance(entry["high"], int)
    return (trial.suggest_int if whole else trial.suggest_float)(key, **entry)


def _mean_squared_error(model: Model, windows: Windows) -> float:
    total = sum(np.square(model.predict(batch.inputs) - batch.targets).sum() for batch in windows.batches())
    return float(np.nan_to_num(total / windows.targets.size, nan=np.inf, posinf=np.inf))
