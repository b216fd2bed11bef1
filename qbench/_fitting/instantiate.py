"""Building the model that a run's config describes, and fitting it under the run's seed."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qbench.config.schema import Component, ConfigLike, RunConfig
from qbench.data.windows import Windows
from qbench.errors import UserError
from qbench.models.base import Model
from qbench.system.lookup import locate
from qbench.system.seeding import seeded

# Arguments of a model that the run fills in.
SUPPLIED = ("seed", "trainer", "backend")

# The names that the class at a dotted path takes. Planning remembers them, so that it need not import the class.
Arguments = Callable[[str], list[str]]


def model_class(model: ConfigLike) -> type[Model]:
    """Import the class that a model config names, and refuse anything that is not a `Model`."""
    found = locate(model["_target_"])
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise UserError(_not_a_model(model["_target_"]))
    return found


def class_arguments(target: str) -> list[str]:
    """Return the names of the arguments that the dataclass at a dotted path takes."""
    found = locate(target)
    if not (isinstance(found, type) and dataclasses.is_dataclass(found)):
        raise UserError(_not_a_model(target) + " Any other `_target_` must be a dataclass.")
    return [entry.name for entry in dataclasses.fields(found) if entry.init]


def supplied_parts(model: ConfigLike, arguments: Arguments = class_arguments) -> list[str]:
    """Return which of the run's seed, trainer and back end this model uses."""
    return [name for name in SUPPLIED if name in arguments(model["_target_"])]


def components(config: RunConfig, arguments: Arguments = class_arguments) -> dict[str, Component]:
    """Return the configs of the model, and of the trainer and back end if it uses them, by group."""
    used = ["model", *supplied_parts(config.model, arguments)]
    return {group: getattr(config, group) for group in used if group != "seed"}


def option_names(group: str, component: Component, arguments: Arguments = class_arguments) -> list[str]:
    """Return the arguments of a component's class that its config sets. The run supplies the others."""
    supplied = SUPPLIED if group == "model" else ("checkpoint",)
    return [name for name in arguments(component.target) if name not in supplied]


def model_seed(config: RunConfig) -> int:
    """Return the seed for the global generators while a model is built, fitted or scored.

    A model that takes no seed runs once whatever the run's seed, so nothing in it may depend on that.
    """
    return config.seed if "seed" in supplied_parts(config.model) else 0


def build_model(config: ConfigLike, checkpoint: Path | None = None) -> Model:
    """Build the configured model, not yet fitted. Its trainer saves to, and resumes from, `checkpoint`."""
    config = RunConfig.of(config)
    model_class(config.model)  # refuses a class that is no model
    needs = supplied_parts(config.model)
    parts: dict[str, Any] = {}
    if "seed" in needs:
        parts["seed"] = config.seed
    if "backend" in needs:
        parts["backend"] = _construct("backend", config.backend)
    if "trainer" in needs:
        parts["trainer"] = _construct("trainer", config.trainer, checkpoint=checkpoint)
    return _construct("model", config.model, **parts)


def fit_model(config: RunConfig, train: Windows, validation: Windows | None, folder: Path | None, name: str) -> Model:
    """Build the configured model and fit it. Its checkpoint is kept in `folder`, under `name`."""
    with seeded(model_seed(config)):
        model = build_model(config, folder / f"{name}.npz" if folder else None)
        model.fit(train, validation)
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
        model.fit_again(windows, earlier)
    return model


def _construct(group: str, component: Component, **parts: Any) -> Any:
    """Call a component's class with the options that it takes, and with the `parts` that the run supplies."""
    takes = class_arguments(component.target)
    options = {name: value for name, value in component.options.items() if name in takes and name not in parts}
    try:
        return locate(component.target)(**options, **parts)
    except TypeError as error:
        raise UserError(f"The {group} config is incomplete: {error}") from error


def _not_a_model(target: str) -> str:
    return (
        f"{target} is not a qbench model. For a torch module, use "
        "`_target_: qbench.models.custom_module.CustomModule` with `module:` naming your class."
    )
