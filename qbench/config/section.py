"""The base of the config's typed parts: how one is checked, frozen and written out again."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Self

from qbench.config.rules import Rule
from qbench.errors import UserError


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


def key(rule: "Rule | type[Section]", default: Any = MISSING, written: str | None = None) -> Any:
    """A field that is read from the config key of its name, or from `written`."""
    return field(default=default, metadata={"rule": rule, "written": written})


@dataclass(frozen=True, kw_only=True)
class Section(Mapping[str, Any]):
    """`options` are the keys that have no field. It can also be read as the mapping that it was parsed from."""

    IF_MISSING: ClassVar[str] = ""
    options: Options = field(default_factory=Options)

    @classmethod
    def of(cls, written: Mapping[str, Any], path: str = "") -> Self:
        """Checked and frozen. One that is so already is returned as it is."""
        if isinstance(written, cls):
            return written
        if not isinstance(written, Mapping):
            example = next(iter(cls.keys_by_field().values()))
            raise UserError(f"{path} is a group of keys, not {written!r}. Set one such as {path}.{example}=...")
        values, names = {}, cls.keys_by_field()
        for entry in (entry for entry in fields(cls) if entry.name in names):
            name, rule = names[entry.name], entry.metadata["rule"]
            full = f"{path}.{name}".removeprefix(".")
            if name not in written:
                if entry.default is MISSING:
                    raise UserError(f"{full} is missing. {cls.IF_MISSING}".strip())
            elif isinstance(rule, type) and issubclass(rule, Section):
                values[entry.name] = rule.of(written[name], full)
            else:
                rule(full, written[name])
                values[entry.name] = _frozen(written[name])
        others = {name: value for name, value in written.items() if name not in names.values()}
        return cls(**values, options=Options(others))

    @classmethod
    def keys_by_field(cls) -> dict[str, str]:
        return {entry.name: entry.metadata["written"] or entry.name for entry in fields(cls) if entry.metadata}

    def as_dict(self) -> dict[str, Any]:
        """As plain containers, for JSON and YAML."""
        return {name: _plain(getattr(self, own)) for own, name in self.keys_by_field().items()} | dict(self.options)

    def __getitem__(self, name: str) -> Any:
        own = next((own for own, written in self.keys_by_field().items() if written == name), None)
        return self.options[name] if own is None else _plain(getattr(self, own))

    def __iter__(self) -> Iterator[str]:
        return iter([*self.keys_by_field().values(), *self.options])

    def __len__(self) -> int:
        return len(self.keys_by_field()) + len(self.options)


def _frozen(value: Any) -> Any:
    return Options(value) if isinstance(value, Mapping) else tuple(value) if isinstance(value, list) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return value.as_dict()
    return dict(value) if isinstance(value, Options) else list(value) if isinstance(value, tuple) else value
