"""From a run's config to an unfitted model."""

import dataclasses
from pathlib import Path
from typing import Any

from qbench.errors import UserError, require_count, require_known
from qbench.models.base import Model
from qbench.system.lookup import locate

# Keys that describe a config to the pipeline and are no argument of its class.
DESCRIPTIVE_KEYS = ("_target_", "name", "search", "while_tuning")
SUPPLIED = ("seed", "trainer", "backend")


def model_class(model: dict[str, Any]) -> type[Model]:
    found = locate(model["_target_"])
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise UserError(
            f"{model['_target_']} is not a qbench model. For a torch module, use "
            "`_target_: qbench.models.custom_module.CustomModule` with `module:` naming your class."
        )
    return found


def supplied_parts(model: dict[str, Any]) -> list[str]:
    """Which of the run's seed, trainer and back end this model uses."""
    return [name for name in SUPPLIED if name in _arguments(model_class(model))]


def build_model(config: dict[str, Any], checkpoint: Path | None = None) -> Model:
    needs, parts = supplied_parts(config["model"]), {}
    if "seed" in needs:
        require_count("seed", config["seed"], minimum=0)
        parts["seed"] = config["seed"]
    if "backend" in needs:
        parts["backend"] = _construct("backend", config["backend"])
    if "trainer" in needs:
        parts["trainer"] = _construct("trainer", config["trainer"], checkpoint=checkpoint)
    return _construct("model", config["model"], **parts)


def _construct(group: str, config: dict[str, Any], **parts: Any) -> Any:
    target = locate(config["_target_"])
    if not dataclasses.is_dataclass(target) or not isinstance(target, type):
        raise UserError(f"{group}._target_={config['_target_']} must be a dataclass.")
    options = {key: value for key, value in config.items() if key not in DESCRIPTIVE_KEYS}
    for key in options:
        require_known(f"{group} option", key, [name for name in _arguments(target) if name not in parts])
    try:
        return target(**options, **parts)
    except TypeError as error:
        raise UserError(f"The {group} config is incomplete: {error}") from error


def _arguments(target: Any) -> list[str]:
    return [entry.name for entry in dataclasses.fields(target) if entry.init]
