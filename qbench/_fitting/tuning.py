"""Choosing hyperparameters on validation data, with Optuna."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qbench._fitting.criterion import TotalLoss, tuning_loss
from qbench._fitting.instantiate import fit_model, model_class
from qbench._fitting.model_calls import predict_with
from qbench._fitting.search_space import Values, is_tuned, is_whole, search_space, shortcuts, value_at
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.windows import Windows
from qbench.errors import Incompatible, MissingLibrary, RunFailed, UserError
from qbench.models.base import Model
from qbench.system.seeding import seed_in_32_bits

log = logging.getLogger(__name__)

# As a share of the targets.
ROUNDING = 1e-12

# Fits a config's model, and keeps its checkpoint under the given name.
Fit = Callable[[RunConfig, str], Model]
# Gives a model's scaled forecasts of a batch of validation windows.
Forecast = Callable[[Any, Windows], np.ndarray]


class Tuned(NamedTuple):
    """A fitted model, the config that it was built from, and each trial's values with its loss.

    The loss is under `validation_mse`, or under `validation_loss` if the trainer has another criterion.
    """

    model: Model
    config: RunConfig
    trials: list[Values]


def fit_tuned(config: ConfigLike, train: Windows, validation: Windows | None, checkpoints: Path | None) -> Tuned:
    """Fit the configured model, after `protocol.trials` trials if it has anything to tune.

    The first trial is the configured setting, so tuning cannot do worse than it on the validation windows.
    """
    config = RunConfig.of(config)
    # A model scores its validation windows by itself, so it is given only those that have no filled target.
    measured = None if validation is None else validation.wholly_measured()
    if measured is not None and not len(measured):
        log.warning(
            "Every validation window has a filled target, so a model that would stop early or choose a setting on "
            "them is given none."
        )
        measured = None

    def fit(settings: RunConfig, name: str) -> Model:
        return fit_model(settings, train, measured, checkpoints, name)

    return tune(config, fit, validation, lambda model, batch: predict_with(model, batch.inputs))


def tune(config: RunConfig, fit: Fit, validation: Windows | None, forecast: Forecast) -> Tuned:
    """Choose the setting whose `fit` gives the best `forecast` of the scaled validation windows."""
    if not is_tuned(config) or validation is None:
        return Tuned(fit(config, "final"), config, [])
    fewest = max(config.protocol.fewest_windows, 1)
    if validation.has_measured_target.sum() < fewest:
        windows = "validation windows" if len(validation) < fewest else "validation windows with a measured target"
        log.warning("Not tuned: there are fewer than %d %s, so the configured setting is used.", fewest, windows)
        return Tuned(fit(config, "final"), config, [])
    _require_one_class(config)
    cheaper = shortcuts(config)
    model, values, trials = _search(config.with_values(cheaper), search_space(config), fit, validation, forecast)
    chosen = config.with_values(values)
    if cheaper:
        model = fit(chosen, "final")
    return Tuned(model, chosen, trials)


def _require_one_class(config: RunConfig) -> None:
    """Refuse to search over an option that chooses the model's class, since each kind is given other data."""
    configured = model_class(config.model)
    for name, entry in (config.model.search or {}).items():
        choices = entry if isinstance(entry, list) else []
        if any(model_class({**config.model, name: choice}) is not configured for choice in choices):
            raise UserError(f"model.{name} chooses the kind of model, so it cannot be in model.search. Run each value.")


def _search(
    config: RunConfig, space: Values, fit: Fit, validation: Windows, forecast: Forecast
) -> tuple[Model, Values, list[Values]]:
    """Run the trials, and return the best model, its values, and every trial's values with its loss."""
    n_trials = config.protocol.trials
    study = _make_study(space, n_trials, config.seed)
    distributions = {key: _distribution(entry) for key, entry in space.items()}
    best: tuple[Model, Values] | None = None
    best_loss = np.inf
    trials = []
    refusals = []
    loss_key, total_loss = tuning_loss(config)
    # Among exact fits only rounding would choose, and differently on another CPU, so the first is kept.
    exact = -np.inf
    if loss_key == "validation_mse":
        exact = _validation_error(lambda batch: batch.targets * (1 + ROUNDING), validation, total_loss)
    for number in range(n_trials):
        if number == 0:
            values = {key: _configured_value(config, key) for key in space}
        else:
            trial = study.ask(distributions)
            values = {key: _from_optuna(space[key], drawn) for key, drawn in trial.params.items()}
        try:
            model = fit(config.with_values(values), f"trial{number}")
            loss = _validation_error(partial(forecast, model), validation, total_loss)
        except MissingLibrary:  # which no other setting would put right
            raise
        except (RunFailed, Incompatible) as error:
            if isinstance(error, Incompatible):
                refusals.append(str(error))
            loss = np.inf
        if number == 0:
            _tell_configured(study, distributions, space, values, loss)
        else:
            study.tell(trial, loss)
        trials.append({**values, loss_key: loss if np.isfinite(loss) else None})
        if loss < best_loss and (best is None or best_loss > exact):
            best = (model, values)
            best_loss = loss
    if len(refusals) == n_trials:
        raise Incompatible(f"No tuning trial can be fitted to the rows before the validation part. {refusals[0]}")
    if best is None:
        raise RunFailed(f"All {n_trials} tuning trials failed or gave a loss that is not finite.")
    return *best, trials


def _make_study(space: Values, n_trials: int, seed: int) -> Any:
    """Make a study in which half the trials form a Latin hypercube, and TPE picks the rest.

    A few purely random draws can all fall together.
    """
    import optuna
    from scipy.stats import qmc

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed_in_32_bits(seed), n_startup_trials=0))
    n_spread = min(n_trials - 1, max(3, n_trials // 2))
    for shares in qmc.LatinHypercube(len(space), rng=seed).random(n_spread).tolist():
        study.enqueue_trial({key: value_at(space[key], share) for key, share in zip(space, shares, strict=True)})
    return study


def _distribution(entry: Any) -> Any:
    """Describe an entry of the space to Optuna. It draws a choice by its index, since a choice may be a list."""
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    if isinstance(entry, list):
        return CategoricalDistribution(range(len(entry)))
    if is_whole(entry):
        return IntDistribution(**entry)
    return FloatDistribution(**entry)


def _from_optuna(entry: Any, drawn: Any) -> Any:
    return entry[drawn] if isinstance(entry, list) else drawn


def _to_optuna(entry: Any, value: Any) -> Any:
    return entry.index(value) if isinstance(entry, list) else value


def _configured_value(config: RunConfig, key: str) -> Any:
    group, _, name = key.partition(".")
    return config[group][name]


def _tell_configured(study: Any, distributions: Values, space: Values, values: Values, loss: float) -> None:
    """Tell the study the loss of the configured setting, which it did not draw."""
    from optuna.trial import create_trial

    with suppress(ValueError, TypeError):  # the configured setting may lie outside the space
        params = {key: _to_optuna(space[key], value) for key, value in values.items()}
        study.add_trial(create_trial(params=params, distributions=distributions, value=loss))


def _validation_error(forecast: Callable[[Windows], np.ndarray], windows: Windows, total_loss: TotalLoss) -> float:
    """Return the mean loss over the targets that were measured."""
    total = 0.0
    for batch in windows.batches():
        forecasts = forecast(batch)
        if batch.filled is not None:  # a criterion takes whole windows, so a filled target is made to cost nothing
            forecasts = np.where(batch.filled, batch.targets, forecasts)
        total += total_loss(forecasts, batch.targets)
    n_measured = windows.targets.size - (0 if windows.filled is None else int(windows.filled.sum()))
    return float(np.nan_to_num(total / n_measured, nan=np.inf, posinf=np.inf))
