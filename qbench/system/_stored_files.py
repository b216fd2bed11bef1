"""Letting a model's code read the copies of its files that were stored with it, whatever the files hold now."""

import builtins
import hashlib
import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path, PurePath
from typing import Any

from qbench.system._opened_files import FileCopy
from qbench.system.atomic import atomic_file

# By absolute path.
Files = Mapping[str, FileCopy]

_active: ContextVar[Files | None] = ContextVar("stored_files", default=None)


def files_digest(files: Files) -> str:
    """Return a hash of where some files were and what they held."""
    return hashlib.sha256(repr(sorted((path, copy.digest) for path, copy in files.items())).encode()).hexdigest()


def stored_path(files: Files, spelling: str) -> str | None:
    """Return the path of a temporary copy of the stored file that `spelling` names, or None if it names none.

    The copies keep their places relative to each other, so a path that is derived from one leads to another.
    """
    named = [path for path, copy in files.items() if spelling in copy.spellings]
    path = named[0] if named else os.path.abspath(spelling)
    if path not in files or files[path].content is None:
        return None
    root = Path(_scratch().name, files_digest(files)[:16])
    if not _within(root, path).exists():
        for other, copy in files.items():
            if copy.content is not None:
                with atomic_file(_within(root, other)) as stream:
                    stream.write(copy.content)
    return str(_within(root, path))


@contextmanager
def reading_from(files: Files) -> Iterator[None]:
    """Within the block and in this thread, make Python's and NumPy's `open` read the stored copies of these files."""
    if not files:
        yield
        return
    # `np.loadtxt` has an `open` of its own, which looks for the file before it calls Python's.
    for owner in (builtins, io, sys.modules.get("numpy.lib._datasource")):
        if owner is not None and not hasattr(owner.open, "reads_stored_files"):
            owner.open = _redirected(owner.open)  # type: ignore[attr-defined]
    token = _active.set(files)
    try:
        yield
    finally:
        _active.reset(token)


def _redirected(real_open: Callable[..., Any]) -> Any:
    """Wrap an `open`. The wrapper stays, since another thread may need it, and does nothing outside `reading_from`."""

    @wraps(real_open)
    def stored_open(*arguments: Any, **options: Any) -> Any:
        files = _active.get()
        if files and arguments and isinstance(arguments[0], str | os.PathLike):
            mode = arguments[1] if len(arguments) > 1 else options.get("mode", "r")
            if set(mode) <= set("rbt"):
                arguments = (stored_path(files, os.fsdecode(arguments[0])) or arguments[0], *arguments[1:])
        return real_open(*arguments, **options)

    stored_open.reads_stored_files = True  # type: ignore[attr-defined]
    return stored_open


def _within(root: Path, path: str) -> Path:
    original = PurePath(path)
    return root.joinpath(*(part for part in original.parts if part not in (original.anchor, "..")))


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="qbench-files-")
