"""The base class of a run's typed config, which is frozen and can still be read as a mapping."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from qbench.config.rules import declared_keys
from qbench.errors import UserError
from qbench.system.moves import moved_names


class Options(Mapping[str, Any]):
    """An open-ended part of a config, such as a model's options. It hands out copies, so it cannot be changed."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values = copy.deepcopy(dict(values or {}))

    def __getitem__(self, name: str) -> Any:
        return copy.deepcopy(self._values[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


@dataclass(frozen=True, kw_only=True)
class Section(Mapping[str, Any]):
    """A group of config keys. A subclass declares each with `rules.key`, and `of` checks a mapping against them.

    `options` holds the keys that have no field. `IF_MISSING` is advice to add when a required key is absent.
    As a mapping, a section gives back what it was made from, with the defaults filled in.
    """

    IF_MISSING: ClassVar[str] = ""
    options: Options = field(default_factory=Options)

    @classmethod
    def of(cls, written: Mapping[str, Any], path: str = "") -> Self:
        """Check a mapping, and freeze it as this section. One that is such a section already is returned as it is.

        `path` is the section's dotted place in the whole config, for messages.
        """
        if isinstance(written, cls):
            return written
        keys = declared_keys(cls)
        if not isinstance(written, Mapping):
            raise UserError(f"{path} is a group of keys, not {written!r}. Set one such as {path}.{keys[0].written}=...")
        values = {}
        for key in keys:
            dotted = f"{path}.{key.written}" if path else key.written
            if key.written in written:
                values[key.field_name] = _checked(key.rule, dotted, written[key.written])
            elif key.is_required:
                raise UserError(f"{dotted} is missing. {cls.IF_MISSING}".strip())
        declared = {key.written for key in keys}
        others = {name: value for name, value in written.items() if name not in declared}
        return cls(**values, options=Options(others))

    @classmethod
    def keys_by_field(cls) -> dict[str, str]:
        """Map the name of each declared field to the name of its key in a config file."""
        return {key.field_name: key.written for key in declared_keys(cls)}

    def as_dict(self) -> dict[str, Any]:
        """Copy the section into plain containers, for JSON and YAML."""
        declared = {key.written: _plain(getattr(self, key.field_name)) for key in declared_keys(type(self))}
        return declared | dict(self.options)

    def __getitem__(self, name: str) -> Any:
        for key in declared_keys(type(self)):
            if key.written == name:
                return _plain(getattr(self, key.field_name))
        return self.options[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.keys_by_field().values(), *self.options])

    def __len__(self) -> int:
        return len(self.keys_by_field()) + len(self.options)


def _checked(rule: Any, dotted: str, value: Any) -> Any:
    """Check the value of one key, and return it in a form that cannot be changed."""
    if isinstance(rule, type) and issubclass(rule, Section):
        return rule.of(value, dotted)
    rule(dotted, value)
    if isinstance(value, Mapping):
        return Options(value)
    if isinstance(value, list):
        return tuple(value)
    return value


def _plain(value: Any) -> Any:
    """Turn a frozen value back into the dictionary or list that it was made from."""
    if isinstance(value, Section):
        return value.as_dict()
    if isinstance(value, Options):
        return dict(value)
    if isinstance(value, tuple):
        return list(value)
    return value


__getattr__ = moved_names(__name__)
