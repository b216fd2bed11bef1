"""The arguments of the classes that configs name, remembered so that planning a stored run imports no model."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from qbench import paths
from qbench._fitting.checksums import modules_checksum
from qbench._fitting.instantiate import class_arguments, components
from qbench.config.schema import RunConfig
from qbench.system.atomic import write_text


def remembered_arguments(target: str) -> list[str]:
    return _remembered(target, paths.home())


def remember_components(config: RunConfig) -> None:
    for component in components(config, remembered_arguments).values():
        remembered_arguments(component.target)


def is_remembered(target: str) -> bool:
    return _file(target, paths.home()).is_file()


@cache
def _remembered(target: str, home: Path) -> list[str]:
    file = _file(target, home)
    with suppress(OSError, ValueError):
        return json.loads(file.read_text(encoding="utf-8"))
    arguments = class_arguments(target)
    with suppress(OSError):
        write_text(file, json.dumps(arguments))
    return arguments


@cache
def _file(target: str, home: Path) -> Path:
    """Named for the code, so that an edit to the class or to its bases is never answered from memory."""
    described = f"{target} {modules_checksum(str(target).rpartition('.')[0])}"
    return home / "cache" / "arguments" / f"{hashlib.sha256(described.encode()).hexdigest()[:24]}.json"
