"""How a model class takes its options: as arguments of `__init__`, as dataclass fields, or as annotated attributes."""

import dataclasses
import inspect
from abc import ABCMeta
from functools import lru_cache
from typing import Any, NamedTuple, cast

from qbench.models._default_state import CONSTRUCTION, fingerprint

# Stands among a class's option names if it takes options of any name.
ANY_OPTION = "**"


class Construction(NamedTuple):
    """How a model was made: the options that it was given, and the attributes that it then had.

    `fingerprints` summarise those attributes. `has_unnamed` says that some arguments went to a `*arguments`.
    """

    options: dict[str, Any]
    attributes: dict[str, Any]
    fingerprints: dict[str, Any]
    has_unnamed: bool = False


class ModelType(ABCMeta):
    """The metaclass of models, which lets a subclass do without `@dataclass` and without `super().__init__()`."""

    def __call__(cls, *positional: Any, **options: Any) -> Any:
        """Make a model. Options that the class declares and its `__init__` does not take become attributes."""
        chosen = cast(Any, cls).class_for(dict(zip(constructor_arguments(cls), positional, strict=False)) | options)
        if chosen is not cls:
            return chosen(*positional, **options)
        taken = constructor_arguments(cls)
        as_attributes = {name: options[name] for name in _declared(cls) if name in options and name not in taken}
        model = cast(Any, cls).__new__(cls)
        for entry in dataclasses.fields(model):
            if entry.default_factory is not dataclasses.MISSING and entry.name not in taken:
                vars(model)[entry.name] = entry.default_factory()
        vars(model).update(as_attributes)  # first, since `__init__` may read them
        model.__init__(*positional, **{name: value for name, value in options.items() if name not in as_attributes})
        vars(model).update(as_attributes)  # and again, since an inherited `__init__` sets defaults
        attributes = dict(vars(model))
        named = dict(zip(taken, positional, strict=False)) | options
        fingerprints = {name: fingerprint(value) for name, value in attributes.items()}
        vars(model)[CONSTRUCTION] = Construction(named, attributes, fingerprints, len(positional) > len(taken))
        return model

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


def option_names(cls: type) -> list[str]:
    """Return the name of every option that a model class takes."""
    return list(dict.fromkeys([*constructor_arguments(cls), *_declared(cls)]))


@lru_cache(maxsize=256)
def constructor_arguments(cls: type) -> list[str]:
    """Return the names that a class's `__init__` takes. With `**options`, those include its parents' names."""
    names: list[str] = []
    is_open = False
    for ancestor in cls.__mro__[:-1]:
        if "__init__" not in vars(ancestor):
            continue
        parameters = list(inspect.signature(vars(ancestor)["__init__"]).parameters.values())[1:]
        named = [one.name for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
        names += named
        if not any(one.kind is one.VAR_KEYWORD for one in parameters):
            is_open = is_open and not named
            break
        is_open = True
    return list(dict.fromkeys([*names, ANY_OPTION] if is_open else names))


def _declared(cls: type) -> list[str]:
    """Return a class's dataclass fields, and the annotated attributes of ancestors that have no `__init__`."""
    names = [entry.name for entry in dataclasses.fields(cls) if entry.init]
    for ancestor in cls.__mro__:
        if "__init__" in vars(ancestor) or "__dataclass_fields__" in vars(ancestor):
            continue
        for name, annotation in inspect.get_annotations(ancestor).items():
            if not name.startswith("_") and "ClassVar" not in str(annotation):
                names.append(name)
    return names
