"""The config of a model that is given in Python, by its name or as an object."""

import dataclasses
import inspect
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qbench._fitting.instantiate import SUPPLIED
from qbench._fitting.randomness import uses_randomness
from qbench._fitting.recipes import FromEstimator, LiveTarget
from qbench.config import as_override, run_config, single_values
from qbench.config.schema import Component, RunConfig
from qbench.errors import UserError, require_known
from qbench.models._constructor import ANY_OPTION
from qbench.system._function_names import function_name
from qbench.system.sources import is_shipped

__all__ = ["config_for", "uses_randomness"]

# Overrides as on the command line, or as values by dotted key.
Overrides = str | Sequence[str] | Mapping[str, Any]
# Finds the key that an override sets.
OVERRIDDEN_KEY = re.compile(r"\+*([\w.]*)")


def config_for(model: Any, overrides: Sequence[str], config_dirs: Sequence[Path] = ()) -> RunConfig:
    """Return the config of a run of `model`. Each fit of it makes a new copy, so an object is never changed.

    Args:
        model: The name of a model config, a `Model`, a scikit-learn regressor, or a torch module class.
        overrides: Any settings, as on the command line. `model.NAME=...` changes an option of an object too.
        config_dirs: The user's own folders of configs and code.
    """
    if isinstance(model, str):
        return run_config([f"model={model}", *overrides], config_dirs)
    target = LiveTarget.of(model)
    keys = [OVERRIDDEN_KEY.match(override)[1] for override in overrides]  # type: ignore[index]
    if "model" in keys:
        raise UserError("The model is given as an object, so the overrides cannot choose one with `model=`.")
    # Hydra cannot know an object's options, so they are added, and checked here.
    added = [
        "++" + override.lstrip("+") if key.startswith("model.") else override
        for override, key in zip(overrides, keys, strict=True)
    ]
    composed = run_config(["model=_object", f"model.name='{target.rpartition('.')[2]}'", *added], config_dirs)
    takes = target.recipe.arguments()
    if ANY_OPTION not in takes:
        for name in composed.model.options:
            require_known(f"option of {composed.model.name}:", name, takes)

    written = composed.as_dict()
    searched = list(composed.model.search or ())
    given = target.recipe.given_options()
    if is_shipped(str(target)):  # these take a function by its name too, and a module that a config names is stored
        given = {name: function_name(value) if inspect.isfunction(value) else value for name, value in given.items()}
    plain = {name: value for name, value in given.items() if is_plain(value) and name not in SUPPLIED}
    plain = {name: value for name, value in plain.items() if name not in Component.keys_by_field().values()}
    for name in searched:  # the first trial is the object as it is
        if isinstance(given.get(name), tuple):
            plain[name] = list(given[name])
    if isinstance(target.recipe, FromEstimator):  # a pipeline has dozens, which would tell a reader nothing
        plain = {name: value for name, value in plain.items() if "__" not in name or name in searched}
    written["model"] = plain | written["model"] | {"_target_": target}
    if isinstance(given.get("seed"), int) and "seed" not in keys:
        written["seed"] = given["seed"]
    for group in ("trainer", "backend"):
        if dataclasses.is_dataclass(given.get(group)) and group not in keys:
            overridden = {name: value for name, value in written[group].items() if f"{group}.{name}" in keys}
            written[group] = _as_config(given[group]) | overridden
    return dataclasses.replace(RunConfig.of(written), interpolated=composed.interpolated)


def override_lines(given: Overrides | None) -> list[str]:
    """Return overrides as `key=value` lines, quoted where Hydra needs it."""
    if isinstance(given, Mapping):
        return [as_override(key, value) for key, value in given.items()]
    lines = [given] if isinstance(given, str) else list(given or ())
    for line in lines:
        if not isinstance(line, str):
            raise UserError(f'An override is text such as "trainer.epochs=20", not {line!r}.')
    return single_values(lines)


def is_plain(value: Any) -> bool:
    """Tell whether a value comes back from JSON as it was."""
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(name) is str and is_plain(entry) for name, entry in value.items())
    return value is None or type(value) in (bool, int, float, str)


def _as_config(part: Any) -> dict[str, Any]:
    """Describe the trainer or back end that an object was given, so that tuning and refitting can change it."""
    kind = type(part)
    names = [entry.name for entry in dataclasses.fields(part) if entry.init and entry.name != "checkpoint"]
    options = {name: getattr(part, name) for name in names}
    if "criterion" in options:
        options["criterion"] = function_name(options["criterion"])
    return {"name": kind.__name__, "_target_": f"{kind.__module__}.{kind.__qualname__}", **options}
