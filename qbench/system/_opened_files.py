"""Noticing which of the user's files a block of code opens, through Python's audit events.

A file counts if the user's own code opens it, directly or through a library such as NumPy. What qbench opens for
itself, what a library opens as it is imported, and the files of the system and of installed packages do not count.
"""

import hashlib
import os
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from qbench import paths

# A larger file is hashed, and not copied.
MOST_STORED_BYTES = 200_000_000
SYSTEM_FOLDERS = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/")
NOT_THE_USERS = {"site-packages", "dist-packages", "__pycache__"}
# These read source files: to import them, or to quote a line in a warning.
READERS_OF_SOURCE = ("importlib._bootstrap", "_frozen_importlib", "linecache")


class FileCopy(NamedTuple):
    """A file as it was read. `spellings` are the relative paths that led to it. `content` is None if it is large."""

    digest: str
    content: bytes | None
    spellings: tuple[str, ...] = ()


class OpenedFiles:
    """The files that were read, as they then were, and those that were written, each by its absolute path."""

    def __init__(self) -> None:
        self.written: set[str] = set()
        self._read: dict[str, FileCopy] = {}
        self._started = time.time_ns()

    @property
    def inputs(self) -> dict[str, FileCopy]:
        """The files that were only read. One that was also written, such as a log or a cache, is not an input."""
        return {path: copy for path, copy in sorted(self._read.items()) if path not in self.written}

    def add(self, spelling: str) -> None:
        """Count the file at this path as read, if there is one."""
        path = os.path.abspath(os.path.expanduser(spelling))
        if path not in self._read:
            if not os.path.isfile(path) or not os.access(path, os.R_OK):
                return
            if self._started < os.stat(path).st_mtime_ns <= time.time_ns():
                self.written.add(path)  # by compiled code or another process, which raise no event
                return
            self._read[path] = copy_of(path)
        known = self._read[path]
        if spelling != path and spelling not in known.spellings:
            self._read[path] = known._replace(spellings=(*known.spellings, spelling))

    def add_input(self, path: str) -> None:
        """Count the file at this absolute path as only read, even if it is hidden or has just been written."""
        self.written.discard(path)
        if path not in self._read:
            self._read[path] = copy_of(path)


_watchers: ContextVar[tuple[OpenedFiles, ...]] = ContextVar("watchers", default=())


@contextmanager
def watching_files() -> Iterator[OpenedFiles]:
    """Collect the files that the user's code opens in this thread, within the block."""
    _install_hook()
    opened = OpenedFiles()
    token = _watchers.set((*_watchers.get(), opened))
    try:
        yield opened
    finally:
        _watchers.reset(token)


def count_as_read(path: Path) -> None:
    """Tell those who are watching that a downloaded file is an input, wherever it is kept and whenever it came."""
    for opened in _watchers.get():
        opened.add_input(str(path))


def copy_of(path: str) -> FileCopy:
    """Read and hash a file."""
    with open(path, "rb") as stream:
        if os.path.getsize(path) > MOST_STORED_BYTES:
            return FileCopy(hashlib.file_digest(stream, "sha256").hexdigest(), None)
        content = stream.read()
    return FileCopy(hashlib.sha256(content).hexdigest(), content)


@cache
def _install_hook() -> None:
    """Add the hook once, since Python cannot remove one."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    watchers = _watchers.get()
    if not watchers:
        return
    token = _watchers.set(())  # so that reading the file here is not watched
    try:
        spelling = os.fsdecode(arguments[0])
        path = os.path.abspath(spelling)
        source = _users_source(sys._getframe(1))
        if source is None or not _is_users_file(path, source):
            return
        for opened in watchers:
            if arguments[2] & (os.O_WRONLY | os.O_RDWR):
                opened.written.add(path)
            else:
                opened.add(spelling)
    except (OSError, ValueError):
        pass  # the user's own call will meet the same fault, and report it
    finally:
        _watchers.reset(token)


def _users_source(frame: FrameType | None) -> str | None:
    """Return the source file of the user's code on whose behalf `frame` opens a file, or None if there is none."""
    while frame:
        module = str(frame.f_globals.get("__name__"))
        file = frame.f_code.co_filename
        is_qbench = module.partition(".")[0] == "qbench"
        if module.startswith(READERS_OF_SOURCE) or (is_qbench and not _reads_data(module)):
            return None
        if not (is_qbench or file.startswith("<frozen") or _is_of_a_library(file)):
            return file
        frame = frame.f_back
    return None


def _reads_data(module: str) -> bool:
    """Tell whether a module of qbench's is one through which a model may read a data file."""
    return module.startswith("qbench.data.") or module == "qbench.system._stored_files"


def _is_of_a_library(path: str) -> bool:
    return not NOT_THE_USERS.isdisjoint(Path(path).parts) or path.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    return (*SYSTEM_FOLDERS, sysconfig.get_path("stdlib") + os.sep, str(paths.PACKAGE) + os.sep)


def _is_users_file(path: str, source: str) -> bool:
    """Tell whether a file may be copied into a model. A hidden one may not, since it is often a secret or a cache."""
    if _is_of_a_library(path):
        return False
    visible_folders = {*Path(source).absolute().parents, Path.cwd(), *Path.cwd().parents}
    for part in [Path(path), *Path(path).parents]:
        if part.name.startswith(".") and part not in visible_folders:
            return False
    return True
