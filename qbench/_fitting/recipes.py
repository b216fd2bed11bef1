"""Recipes, which make a new model from whatever a config's `_target_` names.

That may be a `Model` class, a scikit-learn regressor or a torch module class, or an object that was given in Python.
"""

import copy
import inspect
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import yaml

from qbench.errors import UserError
from qbench.models._constructor import CONSTRUCTION, Construction, constructor_arguments, option_names
from qbench.models._regressor import Regressor, is_estimator_class
from qbench.models.base import Model
from qbench.system.lookup import locate

WHAT_A_MODEL_IS = (
    "A model is the name of a config, a qbench.Model with `fit` and `predict`, a scikit-learn regressor, or a torch "
    "Module class that is built as Net(shape)."
)
# What fitting gives every model, and a new copy must not inherit.
SET_BY_FITTING = ("shape", "history", "diagnostics", CONSTRUCTION)


class Recipe(ABC):
    """A way to make any number of new, unfitted models."""

    @property
    @abstractmethod
    def model_class(self) -> type[Model]:
        """The class of the models that it makes."""

    @abstractmethod
    def arguments(self) -> list[str]:
        """Return the names of the options that `make` takes."""

    @abstractmethod
    def make(self, **options: Any) -> Model:
        """Make a new model."""

    def given_options(self) -> dict[str, Any]:
        """Return the options that an object already has, which `make` uses unless it is given others."""
        return {}


@dataclass(frozen=True)
class FromClass(Recipe):
    """Makes models by calling a subclass of `Model`."""

    cls: type[Model]

    @property
    def model_class(self) -> type[Model]:
        """The class itself."""
        return self.cls

    def arguments(self) -> list[str]:
        """Return the arguments of its `__init__`, its fields and its annotated attributes."""
        return option_names(self.cls)

    def make(self, **options: Any) -> Model:
        """Call the class."""
        return self.cls(**options)


class FromInstance(Recipe):
    """Makes models like one that the user made, which is left as it is.

    The constructor is called again, so that what it draws follows the run's seed. Attributes that the user has
    assigned since then are copied.
    """

    def __init__(self, model: Model) -> None:
        self.cls = type(model)
        made = vars(model).get(CONSTRUCTION, Construction((), {}, {}))
        names = constructor_arguments(self.cls)
        if len(made.positional) > len(names):
            raise UserError(f"{self.cls.__name__} takes *arguments with no names. Give each of its options a name.")
        self.options = dict(zip(names, made.positional, strict=False)) | made.options
        self.assigned = {}
        for name, value in vars(model).items():
            if name in SET_BY_FITTING or (name in made.attributes and made.attributes[name] is value):
                continue
            if name in self.arguments():
                self.options[name] = value
            else:
                self.assigned[name] = value

    @property
    def model_class(self) -> type[Model]:
        """The class of the user's object."""
        return self.cls

    def arguments(self) -> list[str]:
        """Return the options of its class."""
        return option_names(self.cls)

    def make(self, **options: Any) -> Model:
        """Call the class with copies of the object's options, or with `options` in their place."""
        kept = {name: _copied(value) for name, value in self.options.items() if name not in options}
        model = self.cls(**kept, **options)
        vars(model).update({name: _copied(value) for name, value in self.assigned.items()})
        return model

    def given_options(self) -> dict[str, Any]:
        """Return the arguments that the object was made with."""
        return dict(self.options)


@dataclass(frozen=True)
class FromEstimator(Recipe):
    """Makes models of a scikit-learn regressor, or of its class."""

    estimator: Any

    @property
    def model_class(self) -> type[Model]:
        """The model that wraps a regressor."""
        return Regressor

    def arguments(self) -> list[str]:
        """Return the regressor's parameters, with those of a pipeline's steps, such as `ridge__alpha`."""
        if isinstance(self.estimator, type):
            return constructor_arguments(self.estimator)
        return list(self.estimator.get_params())

    def make(self, **options: Any) -> Model:
        """Wrap a new regressor with these parameters."""
        from sklearn.base import clone, is_classifier

        is_class = isinstance(self.estimator, type)
        estimator = self.estimator(**options) if is_class else clone(self.estimator).set_params(**options)
        if not hasattr(estimator, "predict") or (hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)):
            raise UserError(f"{type(estimator).__name__} is not a regressor. {WHAT_A_MODEL_IS}")
        return Regressor(estimator=estimator)

    def given_options(self) -> dict[str, Any]:
        """Return the parameters of a regressor that is made already."""
        return {} if isinstance(self.estimator, type) else self.estimator.get_params(deep=False)


@dataclass(frozen=True)
class FromModule(Recipe):
    """Makes models of a torch module class, which is built as `cls(shape, **options)`."""

    cls: type

    OF_THE_MODEL = ("seed", "trainer", "backend", "revin")

    @property
    def model_class(self) -> type[Model]:
        """The model that trains a user's module."""
        from qbench.models._neural.custom_module import CustomModule

        return CustomModule

    def arguments(self) -> list[str]:
        """Return the module's arguments after `shape`, and those of every network."""
        return list(dict.fromkeys([*constructor_arguments(self.cls)[1:], *self.OF_THE_MODEL]))

    def make(self, **options: Any) -> Model:
        """Make a `CustomModule`, and keep the module's own options for when it is built."""
        of_model = {name: options.pop(name) for name in self.OF_THE_MODEL if name in options}
        if "seed" in of_model and "seed" in constructor_arguments(self.cls):
            options["seed"] = of_model["seed"]
        return self.model_class(module=self.cls, options=options, **of_model)  # type: ignore[call-arg]


class LiveTarget(str):
    """The `_target_` of a model that was given as an object: the dotted path of its class, with its recipe.

    It is text, so that such a config can be written like any other. What is written leaves the recipe behind.
    """

    recipe: Recipe

    @classmethod
    def of(cls, model: Any) -> Self:
        """Make the target of an object or a class, or refuse one that is not a model."""
        kind = model if isinstance(model, type) else type(model)
        target = cls(f"{kind.__module__}.{kind.__qualname__}")
        target.recipe = _recipe_of(model, kind.__name__ if model is kind else f"An object of type {kind.__name__}")
        return target

    def __deepcopy__(self, _memo: Any) -> Self:
        return self


yaml.SafeDumper.add_representer(LiveTarget, lambda dumper, target: dumper.represent_str(str(target)))


def recipe_for(target: Any) -> Recipe:
    """Return the recipe of a model config's `_target_`, or refuse one that is not a model."""
    if isinstance(target, LiveTarget):
        return target.recipe
    return _recipe_of(locate(target), str(target))


def _recipe_of(found: Any, name: str) -> Recipe:
    kind = found if isinstance(found, type) else type(found)
    if issubclass(kind, Model):
        if inspect.isabstract(kind):
            raise UserError(f"{name} must define {' and '.join(sorted(kind.__abstractmethods__))}.")
        return FromClass(kind) if found is kind else FromInstance(found)
    if is_estimator_class(kind):
        return FromEstimator(found)
    torch = sys.modules.get("torch")
    if torch and issubclass(kind, torch.nn.Module):
        if found is not kind:
            raise UserError(
                f"Give the torch module's class, and not an object of it. Each seed builds its own, as "
                f"{kind.__name__}(shape), where `shape` has the sizes of the windows."
            )
        return FromModule(kind)
    if hasattr(found, "fit") and hasattr(found, "predict"):
        raise UserError(f"{name} is not a qbench model. Derive it from one: `class {kind.__name__}(qbench.Model)`.")
    raise UserError(f"{name} is not a qbench model. {WHAT_A_MODEL_IS}")


def _copied(value: Any) -> Any:
    """Copy a value, so that fitting cannot change the user's. One that cannot be copied, such as a lock, is shared."""
    try:
        return copy.deepcopy(value)
    except (TypeError, RuntimeError, copy.Error):
        return value
