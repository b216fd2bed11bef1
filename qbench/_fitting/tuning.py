"""Choosing hyperparameters on validation data, with Optuna."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qbench._fitting.instantiate import fit_model
from qbench._fitting.search_space import Values, is_tuned, is_whole, search_space, shortcuts, value_at
from qbench.config.schema import ConfigLike, RunConfig
from qbench.data.windows import Windows
from qbench.errors import Incompatible, RunFailed
from qbench.models.base import Model
from qbench.system.seeding import seed_in_32_bits

log = logging.getLogger(__name__)

Fit = Callable[[RunConfig, str], Model]


class Tuned(NamedTuple):
    """The fitted model, the config it was built from, and each trial's values with its `validation_mse`."""

    model: Model
    config: RunConfig
    trials: list[Values]


def fit_tuned(config: ConfigLike, train: Windows, validation: Windows | None, checkpoints: Path | None) -> Tuned:
    """Fit the configured model, after `protocol.trials` trials if it has anything to tune.

    The first trial is the configured setting, so tuning cannot do worse than it on the validation windows.
    """
    config = RunConfig.of(config)

    def fit(settings: RunConfig, name: str) -> Model:
        return fit_model(settings, train, validation, checkpoints, name)

    if not is_tuned(config) or validation is None:
        return Tuned(fit(config, "final"), config, [])
    if len(validation) < (fewest := config.protocol.fewest_windows):
        log.warning("Not tuned: there are fewer than %d validation windows, so the configured setting is used.", fewest)
        return Tuned(fit(config, "final"), config, [])
    cheaper, space = config.with_values(shortcuts(config)), search_space(config)
    model, values, trials = _search(cheaper, space, config.protocol.trials, fit, validation)
    chosen = config.with_values(values)
    return Tuned(fit(chosen, "final") if shortcuts(config) else model, chosen, trials)


def with_values(config: ConfigLike, values: Values) -> RunConfig:
    return RunConfig.of(config).with_values(values)


def _search(
    config: RunConfig, space: Values, n_trials: int, fit: Fit, validation: Windows
) -> tuple[Model, Values, list[Values]]:
    study, distributions = _study(space, n_trials, config.seed)
    best: tuple[float, Model, Values] | None = None
    trials = []
    for number in range(n_trials):
        if number == 0:
            values = {key: config[key.split(".")[0]][key.split(".")[1]] for key in space}
        else:
            trial = study.ask(distributions)
            values = {key: space[key][x] if isinstance(space[key], list) else x for key, x in trial.params.items()}
        try:
            model = fit(config.with_values(values), f"trial{number}")
            loss = _validation_error(model, validation)
        except (RunFailed, Incompatible):
            loss = np.inf
        if number:
            study.tell(trial, loss)
        else:
            _tell_configured(study, distributions, space, values, loss)
        trials.append({**values, "validation_mse": loss if np.isfinite(loss) else None})
        if loss < (best[0] if best else np.inf):
            best = (loss, model, values)
    if best is None:
        raise RunFailed(f"All {n_trials} tuning trials failed or gave a loss that is not finite.")
    return best[1], best[2], trials


def _study(space: Values, n_trials: int, seed: int) -> tuple[Any, Values]:
    """Half the trials form a Latin hypercube, since a few random draws can all fall together. TPE picks the rest."""
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
    from scipy.stats import qmc

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed_in_32_bits(seed), n_startup_trials=0))
    for shares in qmc.LatinHypercube(len(space), rng=seed).random(min(n_trials - 1, max(3, n_trials // 2))).tolist():
        study.enqueue_trial({key: value_at(space[key], share) for key, share in zip(space, shares, strict=True)})
    return study, {
        key: CategoricalDistribution(range(len(entry)))
        if isinstance(entry, list)
        else (IntDistribution if is_whole(entry) else FloatDistribution)(**entry)
        for key, entry in space.items()
    }


def _tell_configured(study: Any, distributions: Values, space: Values, values: Values, loss: float) -> None:
    from optuna.trial import create_trial

    with suppress(ValueError, TypeError):  # the configured setting may lie outside the space
        params = {key: space[key].index(x) if isinstance(space[key], list) else x for key, x in values.items()}
        study.add_trial(create_trial(params=params, distributions=distributions, value=loss))


def _validation_error(model: Model, windows: Windows) -> float:
    total = sum(np.square(model.predict(batch.inputs) - batch.targets).sum() for batch in windows.batches())
    return float(np.nan_to_num(total / windows.targets.size, nan=np.inf, posinf=np.inf))
