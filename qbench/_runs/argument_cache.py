"""Remembers the arguments of the classes that configs name, so that planning a stored run imports no model."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple

from qbench import paths
from qbench._fitting.instantiate import class_arguments, components
from qbench._fitting.recipes import LiveTarget
from qbench.config.schema import RunConfig
from qbench.models.base import Model
from qbench.system.atomic import write_text
from qbench.system.lookup import locate
from qbench.system.sources import checksum, package_stamp, user_code

_uses_store = ContextVar("uses_store", default=True)


class _ClassFacts(NamedTuple):
    """What planning needs to know of a class."""

    arguments: list[str]
    has_outside_inputs: bool


@contextmanager
def without_store() -> Iterator[None]:
    """Ask the classes themselves in this block, so that work in memory neither reads nor writes the store."""
    token = _uses_store.set(False)
    try:
        yield
    finally:
        _uses_store.reset(token)


def uses_store() -> bool:
    """Tell whether the store may be read and written, as it may outside `without_store`."""
    return _uses_store.get()


def remembered_arguments(target: str) -> list[str]:
    """Return the names that the class at a dotted path takes, and import it only if they are not remembered."""
    if isinstance(target, LiveTarget) or not _uses_store.get():
        return class_arguments(target)
    return _remembered(target, paths.home()).arguments


def has_outside_inputs(target: str) -> bool:
    """Tell whether the model at a dotted path has an `outside_digest` of its own. An object's run needs no key."""
    if isinstance(target, LiveTarget):
        return False
    return (_remembered(target, paths.home()) if _uses_store.get() else _facts(target)).has_outside_inputs


def remember_components(config: RunConfig) -> None:
    """Remember the arguments of the run's model, and of its trainer and back end if it uses them."""
    for component in components(config, remembered_arguments).values():
        remembered_arguments(component.target)


def forget_arguments() -> None:
    """Drop what this process has in memory, which an edit to the user's code may have made untrue."""
    _remembered.cache_clear()
    _file.cache_clear()


def is_remembered(target: str) -> bool:
    """Tell whether the class's arguments can be had without importing it."""
    if isinstance(target, LiveTarget) or not _uses_store.get():
        return True
    return _file(target, paths.home()).is_file()


def _facts(target: str) -> _ClassFacts:
    arguments = class_arguments(target)
    found = locate(target)
    is_model = isinstance(found, type) and issubclass(found, Model)
    return _ClassFacts(arguments, is_model and found.outside_digest is not Model.outside_digest)


@cache
def _remembered(target: str, home: Path) -> _ClassFacts:
    file = _file(target, home)
    with suppress(OSError, ValueError, TypeError):
        return _ClassFacts(**json.loads(file.read_text(encoding="utf-8")))
    facts = _facts(target)
    with suppress(OSError):
        write_text(file, json.dumps(facts._asdict()))
    return facts


@cache
def _file(target: str, home: Path) -> Path:
    """Name the file for the code, so that an edit to the class or to its bases is never answered from memory."""
    own = user_code([str(target).rpartition(".")[0]]).digests
    name = checksum({"target": str(target), "qbench": package_stamp(), "user_code": own})[:24]
    return home / "cache" / "arguments" / f"{name}.json"
