"""Finding the config keys that nothing reads. They are most often typing mistakes, and would change nothing."""

import difflib
from collections.abc import Iterator, Mapping

from qbench._fitting.criterion import criterion_warnings
from qbench._fitting.instantiate import IGNORE_RUN_SEED, Arguments, class_arguments, components, option_names
from qbench.config.schema import SHARED_WITH_LOADERS, RunConfig
from qbench.config.section import Section
from qbench.data.loading import loader_options


def unread_keys(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Return the dotted keys that neither the pipeline nor a class or loader that it calls would take."""
    real = _real_keys(config, arguments)
    unused = {"trainer", "backend"} - set(components(config, arguments))
    unread = []
    for prefix, section in _sections(config):
        if prefix.removesuffix(".") not in unused:
            unread += [prefix + name for name in section.options if prefix + name not in real]
    return unread


def unread_warnings(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Return a warning for each key that nothing reads, not even an interpolation."""
    real = _real_keys(config, arguments)
    written = list(_leaves(config.as_dict()))
    warnings = criterion_warnings(config, arguments)
    for unread in unread_keys(config, arguments):
        for key in written:
            if _is_within(key, unread) and not _is_interpolated(key, config):
                warnings.append(f"Nothing reads the config key {key}. The nearest real key is {_nearest(key, real)}.")
    return warnings


def _is_interpolated(key: str, config: RunConfig) -> bool:
    return any(_is_within(key, other) or _is_within(other, key) for other in config.interpolated)


def _real_keys(config: RunConfig, arguments: Arguments) -> list[str]:
    """Return every dotted key that means something. All those of an unused trainer or back end count."""
    keys = []
    for prefix, section in _sections(config):
        keys += [prefix + name for name in section.keys_by_field().values()]
    keys += [f"dataset.{name}" for name in (*loader_options(config.dataset), *SHARED_WITH_LOADERS)]
    keys.append(f"model.{IGNORE_RUN_SEED}")
    used = components(config, arguments)
    for group in ("model", "trainer", "backend"):
        names = option_names(group, used[group], arguments) if group in used else getattr(config, group).options
        keys += [f"{group}.{name}" for name in names]
    return keys


def _sections(section: Section, prefix: str = "") -> Iterator[tuple[str, Section]]:
    """Yield a section and each one inside it, with the prefix of its keys."""
    yield prefix, section
    for name in section.keys_by_field():
        part = getattr(section, name)
        if isinstance(part, Section):
            yield from _sections(part, f"{prefix}{name}.")


def _leaves(values: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """Yield the dotted key of each single value."""
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def _is_within(key: str, group: str) -> bool:
    return key == group or key.startswith(f"{group}.")


def _nearest(key: str, real: list[str]) -> str:
    """Return the most similar real key, mostly by its last name: a key is as often misplaced as misspelt."""

    def likeness(other: str) -> float:
        by_name = difflib.SequenceMatcher(None, key.rpartition(".")[2], other.rpartition(".")[2]).ratio()
        return 2 * by_name + difflib.SequenceMatcher(None, key, other).ratio()

    return max(real, key=likeness)
