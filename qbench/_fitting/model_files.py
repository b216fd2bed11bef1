"""The files that a model reads: those that its options name, and those that its code opens."""

import importlib
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from qbench._fitting.recipes import LiveTarget
from qbench._fitting.user_code import Sources, names_own_code
from qbench.config.schema import RunConfig
from qbench.errors import RunFailed
from qbench.system._opened_files import OpenedFiles, watching_files
from qbench.system._quiet import quietly
from qbench.system._stored_files import Files
from qbench.system.seeding import seeded
from qbench.system.stored_modules import StoredModules

_IMPORTED_AT = time.time_ns()


def named_files(config: RunConfig) -> list[str]:
    """Return the options of a user's model, as they are spelt, that name a file with something in it."""
    options = [dict(component.options) for component in (config.model, config.trainer, config.backend)]
    options.append(dict(config.model.search or {}))
    if isinstance(config.model.target, LiveTarget):
        options.append(config.model.target.recipe.given_options())
    return [text for text in _texts(options) if _names_a_file(text)]


@contextmanager
def watching_model(config: RunConfig) -> Iterator[OpenedFiles]:
    """Collect the files that a user's model reads within the block, with those that it is known to read.

    Raises `RunFailed` if a file is no longer the one that the run's key was made from.
    """
    if not names_own_code(config):
        yield OpenedFiles()
        return
    with watching_files() as opened:
        opened.written.update(config.traits.written)
        for spelling in [*config.traits.files, *config.traits.spellings, *named_files(config)]:
            opened.add(spelling)
        found = opened.inputs
        for path, digest in config.traits.files.items():
            if path not in opened.written and digest != (found[path].digest if path in found else ""):
                raise RunFailed(f"{path} was edited after this run was planned. Run the command again.")
        yield opened


def files_read_on_import(sources: Sources) -> Files:
    """Import a new copy of the user's modules, and return the files that they read."""
    modules = StoredModules(sources, uuid.uuid4().hex)
    with watching_files() as opened, seeded(0), quietly():
        for name in sources:
            with suppress(Exception):  # the model may never import this one, as within `try: import ...`
                importlib.import_module(modules.renamed(name))
    modules.uninstall()
    return opened.inputs


def was_edited_lately(sources: Sources, files: Files) -> bool:
    """Tell whether any of a model's modules or files has changed since this process imported qbench's pipeline."""
    paths = [*(source.origin for source in sources.values()), *files]
    return any(not os.path.exists(path) or os.stat(path).st_mtime_ns > _IMPORTED_AT for path in paths)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for entry in value:
            yield from _texts(entry)
    elif isinstance(value, str | os.PathLike):
        yield os.fspath(value)


def _names_a_file(text: str) -> bool:
    """Tell whether an option is a file's path. A bare word is not taken for one, though a file may have that name."""
    path = os.path.expanduser(text)
    looks_like_a_path = "." in text or os.sep in text
    return looks_like_a_path and os.path.isfile(path) and os.path.getsize(path) > 0
