"""Recipes, which make a new model from whatever a config's `_target_` names.

That may be a `Model` class, a scikit-learn regressor or a torch module class, or an object that was given in Python.
"""

import copy
import inspect
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, is_dataclass
from typing import Any, Self

import yaml

from qbench.errors import UserError
from qbench.models._constructor import Construction, constructor_arguments, option_names
from qbench.models._default_state import CONSTRUCTION, SET_BY_QBENCH, fingerprint
from qbench.models._regressor import Regressor, is_estimator_class
from qbench.models.base import Model
from qbench.system.lookup import locate

WHAT_A_MODEL_IS = (
    "A model is the name of a config, a qbench.Model with `fit` and `predict`, a scikit-learn regressor, or a torch "
    "Module class that is built as Net(shape)."
)


class Recipe(ABC):
    """A way to make any number of new, unfitted models. `source` is the class or regressor that it makes them of."""

    source: Any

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

    @abstractmethod
    def given_options(self) -> dict[str, Any]:
        """Return the options that `make` uses unless it is given others, as far as they are known."""


@dataclass(frozen=True)
class FromClass(Recipe):
    """Makes models by calling a subclass of `Model`."""

    source: type[Model]

    @property
    def model_class(self) -> type[Model]:
        """The class itself."""
        return self.source

    def arguments(self) -> list[str]:
        """Return the arguments of its `__init__`, its fields and its annotated attributes."""
        return option_names(self.source)

    def make(self, **options: Any) -> Model:
        """Call the class."""
        return self.source(**options)

    def given_options(self) -> dict[str, Any]:
        """Return the defaults of the class."""
        return _plain_defaults(self.source)


@dataclass(frozen=True)
class FromInstance(Recipe):
    """Makes models like one that the user made, which is left as it is.

    The constructor is called again, so that what it draws follows the run's seed. Attributes that the user has
    assigned since then are copied.
    """

    source: type[Model]
    options: dict[str, Any]
    assigned: dict[str, Any]

    @classmethod
    def like(cls, model: Model) -> Self:
        """Work out how an object was made, and what has been done to it since."""
        kind = type(model)
        made = vars(model).get(CONSTRUCTION, Construction({}, {}, {}))
        if made.has_unnamed:
            raise UserError(f"{kind.__name__} takes *arguments with no names. Give each of its options a name.")
        options = dict(made.options)
        assigned = {}
        for name, value in vars(model).items():
            is_as_made = name in made.attributes and made.attributes[name] is value
            if name in SET_BY_QBENCH or (is_as_made and made.fingerprints[name] == fingerprint(value)):
                continue
            # What the constructor derived from an argument, and was then changed in place, is no argument.
            if name in option_names(kind) and (not is_as_made or options.get(name, value) is value):
                options[name] = value
            else:
                assigned[name] = value
        return cls(kind, options, assigned)

    @property
    def model_class(self) -> type[Model]:
        """The class of the user's object."""
        return self.source

    def arguments(self) -> list[str]:
        """Return the options of its class. A `trainer` or `backend` of another kind than qbench's stays its own."""
        given = self.given_options()
        own = [name for name in ("trainer", "backend") if given.get(name) and not is_dataclass(given[name])]
        return [name for name in option_names(self.source) if name not in own]

    def make(self, **options: Any) -> Model:
        """Call the class with copies of the object's options, or with `options` in their place."""
        kept = {name: _copied(value) for name, value in self.options.items() if name not in options}
        model = self.source(**kept, **options)
        vars(model).update({name: _copied(value) for name, value in self.assigned.items()})
        return model

    def given_options(self) -> dict[str, Any]:
        """Return the arguments that the object was made with, and the defaults of the others."""
        return _plain_defaults(self.source) | self.options


@dataclass(frozen=True)
class FromEstimator(Recipe):
    """Makes models of a scikit-learn regressor, or of its class."""

    source: Any

    @property
    def model_class(self) -> type[Model]:
        """The model that wraps a regressor."""
        return Regressor

    def arguments(self) -> list[str]:
        """Return the regressor's parameters, with those of a pipeline's steps, such as `ridge__alpha`."""
        if isinstance(self.source, type):
            return constructor_arguments(self.source)
        return list(self.source.get_params())

    def make(self, **options: Any) -> Model:
        """Wrap a new regressor with these parameters."""
        from sklearn.base import clone, is_classifier

        is_class = isinstance(self.source, type)
        estimator = self.source(**options) if is_class else clone(self.source).set_params(**options)
        if not hasattr(estimator, "predict") or (hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)):
            raise UserError(f"{type(estimator).__name__} is not a regressor. {WHAT_A_MODEL_IS}")
        return Regressor(estimator=estimator)

    def given_options(self) -> dict[str, Any]:
        """Return the regressor's parameters, or the defaults of its class."""
        return _plain_defaults(self.source) if isinstance(self.source, type) else self.source.get_params()


@dataclass(frozen=True)
class FromModule(Recipe):
    """Makes models of a torch module class, which is built as `source(shape, **options)`."""

    source: type

    OF_THE_MODEL = ("seed", "trainer", "backend", "revin")

    @property
    def model_class(self) -> type[Model]:
        """The model that trains a user's module."""
        from qbench.models._neural.custom_module import CustomModule

        return CustomModule

    def arguments(self) -> list[str]:
        """Return the module's arguments after `shape`, and those of every network."""
        return list(dict.fromkeys([*constructor_arguments(self.source)[1:], *self.OF_THE_MODEL]))

    def make(self, **options: Any) -> Model:
        """Make a `CustomModule`, and keep the module's own options for when it is built."""
        of_model = {name: options.pop(name) for name in self.OF_THE_MODEL if name in options}
        if "seed" in of_model and "seed" in constructor_arguments(self.source):
            options["seed"] = of_model["seed"]
        return self.model_class(module=self.source, options=options, **of_model)  # type: ignore[call-arg]

    def given_options(self) -> dict[str, Any]:
        """Return the defaults of the module's class."""
        return _plain_defaults(self.source)


class LiveTarget(str):
    """The `_target_` of a model that was given as an object: the dotted path of its class, with its recipe.

    It is text, so that such a config can be written like any other. What is written leaves the recipe behind.
    """

    recipe: Recipe

    @classmethod
    def of(cls, model: Any, path: str = "") -> Self:
        """Make the target of an object or a class, or refuse one that is not a model. `path` replaces its own."""
        kind = model if isinstance(model, type) else type(model)
        target = cls(path or f"{kind.__module__}.{kind.__qualname__}")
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
        return FromClass(kind) if found is kind else FromInstance.like(found)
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


def _plain_defaults(cls: type) -> dict[str, Any]:
    """Return the defaults of a class's options that are numbers, flags or text."""
    defaults = {name: getattr(cls, name, None) for name in option_names(cls)} if issubclass(cls, Model) else {}
    for name, parameter in inspect.signature(cls.__init__).parameters.items():  # type: ignore[misc]
        defaults[name] = parameter.default
    return {name: value for name, value in defaults.items() if type(value) in (bool, int, float, str)}


def _copied(value: Any) -> Any:
    """Copy a value, so that fitting cannot change the user's. One that cannot be copied, such as a lock, is shared."""
    try:
        return copy.deepcopy(value)
    except (TypeError, RuntimeError, copy.Error):
        return value
