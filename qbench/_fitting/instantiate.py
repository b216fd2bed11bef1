"""Building the model that a run's config describes, and fitting it under the run's seed."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qbench._fitting.model_calls import fit_to_windows
from qbench._fitting.recipes import LiveTarget, recipe_for
from qbench.config import rules
from qbench.config.schema import Component, ConfigLike, RunConfig
from qbench.data.windows import Windows
from qbench.errors import UserError
from qbench.models._constructor import ANY_OPTION
from qbench.models._regressor import Regressor
from qbench.models.base import Model
from qbench.system.lookup import locate
from qbench.system.seeding import seeded
from qbench.system.sources import is_shipped

# Arguments of a model that the run fills in.
SUPPLIED = ("seed", "trainer", "backend")
# The key of a model config that withholds the run's seed, for a model whose options leave nothing to chance.
IGNORE_RUN_SEED = "ignore_run_seed"

# The names that the class at a dotted path takes. Planning remembers them, so that it need not import the class.
Arguments = Callable[[str], list[str]]


def model_class(model: ConfigLike) -> type[Model]:
    """Return the class of the models that a model config makes, and refuse a `_target_` that is not a model."""
    recipe = recipe_for(model["_target_"])
    return recipe.model_class.class_for({**recipe.given_options(), **model})


def class_arguments(target: str) -> list[str]:
    """Return the names of the arguments that the model, trainer or back end at a dotted path takes."""
    found = None if isinstance(target, LiveTarget) else locate(target)
    if isinstance(found, type) and dataclasses.is_dataclass(found) and not issubclass(found, Model):
        return [entry.name for entry in dataclasses.fields(found) if entry.init]
    return recipe_for(target).arguments()


def is_users_model(config: RunConfig) -> bool:
    """Tell whether the model's class is from outside qbench, so that what it declares may not be all that it does."""
    return not is_shipped(str(config.model.target))


def supplied_parts(model: ConfigLike, arguments: Arguments = class_arguments) -> list[str]:
    """Return which of the run's seed, trainer and back end this model uses."""
    takes = arguments(model["_target_"])
    ignores_seed = model.get(IGNORE_RUN_SEED, False)
    rules.flag(f"model.{IGNORE_RUN_SEED}", ignores_seed)
    return [name for name in SUPPLIED if name in takes and not (name == "seed" and ignores_seed)]


def components(config: RunConfig, arguments: Arguments = class_arguments) -> dict[str, Component]:
    """Return the configs of the model, and of the trainer and back end if it uses them, by group."""
    used = ["model", *supplied_parts(config.model, arguments)]
    return {group: getattr(config, group) for group in used if group != "seed"}


def option_names(group: str, component: Component, arguments: Arguments = class_arguments) -> list[str]:
    """Return the arguments of a component's class that its config sets. The run supplies the others."""
    supplied = (*SUPPLIED, IGNORE_RUN_SEED) if group == "model" else ("checkpoint",)
    takes = arguments(component.target)
    if ANY_OPTION in takes:
        takes = [*takes, *component.options]
    return [name for name in takes if name not in (*supplied, ANY_OPTION)]


def model_seed(config: RunConfig) -> int:
    """Return the seed for the global generators while a model is built, fitted or scored.

    A shipped model that takes no seed runs once whatever the run's seed, so nothing in it may depend on that.
    """
    return config.seed if is_users_model(config) or "seed" in supplied_parts(config.model) else 0


def build_model(config: ConfigLike, checkpoint: Path | None = None) -> Model:
    """Build the configured model, not yet fitted. Its trainer saves to, and resumes from, `checkpoint`."""
    config = RunConfig.of(config)
    recipe = recipe_for(config.model.target)
    needs = supplied_parts(config.model)
    parts: dict[str, Any] = {}
    if "seed" in needs:
        parts["seed"] = config.seed
    if "backend" in needs:
        parts["backend"] = _construct("backend", config.backend, locate(config.backend.target))
    if "trainer" in needs:
        parts["trainer"] = _construct("trainer", config.trainer, locate(config.trainer.target), checkpoint=checkpoint)
    model = _construct("model", config.model, recipe.make, **parts)
    if isinstance(model, Regressor):  # it takes no seed as a config sees it, since most regressors draw nothing
        model.seed = config.seed
    return model


def fit_model(config: RunConfig, train: Windows, validation: Windows | None, folder: Path | None, name: str) -> Model:
    """Build the configured model and fit it. Its checkpoint is kept in `folder`, under `name`."""
    with seeded(model_seed(config)):
        model = build_model(config, folder / f"{name}.npz" if folder else None)
        fit_to_windows(model, train, validation)
    return model


def fit_model_again(config: RunConfig, windows: Windows, earlier: Model, folder: Path | None = None) -> Model:
    """Build the configured model and fit it from scratch, with what validation chose for `earlier`.

    A network trains for as many epochs as were best. Its checkpoint is kept in `folder`.
    """
    best = earlier.diagnostics.get("best_epoch")
    if best and "epochs" in config.trainer.options:
        config = config.with_values({"trainer.epochs": int(best)})
    with seeded(model_seed(config)):
        model = build_model(config, folder / "refit.npz" if folder else None)
        fit_to_windows(model, windows, None, earlier)
    return model


def _construct(group: str, component: Component, make: Callable[..., Any], **parts: Any) -> Any:
    """Call `make` with those of a component's options that it takes, and with the `parts` that the run supplies."""
    takes = option_names(group, component)
    options = {name: value for name, value in component.options.items() if name in takes}
    try:
        return make(**options, **parts)
    except TypeError as error:
        raise UserError(f"The {group} config is incomplete: {error}") from error
