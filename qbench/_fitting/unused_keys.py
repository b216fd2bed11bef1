"""Finding the config keys that nothing reads. They are most often typing mistakes, and would change nothing."""

import difflib
from collections.abc import Iterator, Mapping

from qbench._fitting.instantiate import Arguments, class_arguments, components, option_names
from qbench.config.schema import RunConfig
from qbench.config.section import Section
from qbench.data.loading import loader_options


def unread_keys(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Dotted keys that neither the pipeline nor a class or loader that it calls would take."""
    real = _real_keys(config, arguments)
    unused = {"trainer", "backend"} - set(components(config, arguments))
    return [
        f"{prefix}{name}"
        for prefix, section in _sections(config)
        for name in section.options
        if f"{prefix}{name}" not in real and prefix[:-1] not in unused
    ]


def unread_warnings(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """One for each such key, unless an interpolation reads it."""
    real, written = _real_keys(config, arguments), dict(_leaves(config.as_dict()))
    return [
        f"Nothing reads the config key {key}. The nearest real key is {_nearest(key, real)}."
        for unread in unread_keys(config, arguments)
        for key in written
        if _is_within(key, unread)
        and not any(_is_within(key, other) or _is_within(other, key) for other in config.interpolated)
    ]


def _real_keys(config: RunConfig, arguments: Arguments) -> list[str]:
    keys = [f"{prefix}{name}" for prefix, section in _sections(config) for name in section.keys_by_field().values()]
    keys += [f"dataset.{name}" for name in loader_options(config.dataset)]
    used = components(config, arguments)
    for group in ("model", "trainer", "backend"):
        names = option_names(group, used[group], arguments) if group in used else getattr(config, group).options
        keys += [f"{group}.{name}" for name in names]
    return keys


def _sections(section: Section, prefix: str = "") -> Iterator[tuple[str, Section]]:
    yield prefix, section
    for name in section.keys_by_field():
        if isinstance(part := getattr(section, name), Section):
            yield from _sections(part, f"{prefix}{name}.")


def _leaves(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _is_within(key: str, group: str) -> bool:
    return key == group or key.startswith(f"{group}.")


def _nearest(key: str, real: list[str]) -> str:
    """Mostly by the last name, since a key is as often in the wrong group as misspelt."""

    def likeness(other: str) -> float:
        by_name = difflib.SequenceMatcher(None, key.rpartition(".")[2], other.rpartition(".")[2]).ratio()
        return 2 * by_name + difflib.SequenceMatcher(None, key, other).ratio()

    return max(real, key=likeness)
