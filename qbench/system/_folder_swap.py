"""Replaces all of qbench's files in a folder in one step, so that a kill leaves the old set or the new one, whole.

The new folder is built beside the old one, with hard links to the user's files, and then the two change places.
"""

import ctypes
import filecmp
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qbench.errors import UserError
from qbench.system._output_folder import Files, OutputFolder, locked_folder

# From the manuals of renameat2 on Linux and of renamex_np on macOS, where RENAME_SWAP is 2 as well.
AT_FDCWD = -100
RENAME_EXCHANGE = 2


class FolderSwap:
    """The replacement of one folder: `prepare`, `commit`, then `clean_up`. The caller locks the folder's parent."""

    def __init__(self, output: OutputFolder) -> None:
        self.output = replace(output, path=output.path.resolve())  # a link to a folder stays a link
        folder = self.output.path
        self._files: Files = {}
        self._draft = folder.with_name(f".{folder.name}.qbench-draft")  # only ever holds qbench's new files
        self._spare = folder.with_name(f".{folder.name}.qbench-spare")  # the new folder, and after the swap the old
        self._aside = folder.with_name(f".{folder.name}.qbench-old")  # the old one, on a disk that cannot swap

    def prepare(self, files: Files) -> None:
        """Build the new folder. Raises `UserError` if one of `files` would replace a file of the user's."""
        self.clean_up()
        self.output.require_free(files, files)
        self._files = files
        replace(self.output, path=self._draft, recognise=None).write(files)
        self._draft.rename(self._spare)
        if not self.output.path.is_dir():
            return
        self.output.back_up_recognised(files)
        own = self.output.own_files()
        self.output.write_manifest(own)  # `clean_up` reads it, and a folder from an earlier release has none
        for name in _entries(self.output.path):
            if name not in own and name not in files and name != self.output.manifest.name:
                _link(self.output.path / name, self._spare / name)
        shutil.copymode(self.output.path, self._spare)

    def commit(self) -> None:
        """Put the new folder in the place of the old one."""
        folder = self.output.path
        if not folder.exists():
            self._spare.rename(folder)
        elif Path.cwd().is_relative_to(folder):  # a swap would leave the user's shell in a folder that is gone
            self.output.write_unlocked(self._files)
        elif not _exchange(self._spare, folder):
            folder.rename(self._aside)
            self._spare.rename(folder)

    def clean_up(self) -> None:
        """Remove what is left beside the folder, by this replacement or by one that was killed."""
        if self._aside.exists() and not self.output.path.exists():
            self._aside.rename(self.output.path)
        shutil.rmtree(self._draft, ignore_errors=True)
        for leftover in (self._spare, self._aside):
            if leftover.exists():
                self._empty(replace(self.output, path=leftover, recognise=None))

    def _empty(self, leftover: OutputFolder) -> None:
        """Remove a leftover folder. A file of the user's that only it has, saved during the swap, is moved back."""
        for name in leftover.own_files():
            (leftover.path / name).unlink()
        leftover.manifest.unlink(missing_ok=True)
        for name in reversed(list(_entries(leftover.path))):
            entry, kept = leftover.path / name, self.output.path / name
            if _is_folder(entry):
                entry.rmdir()
            elif not os.path.lexists(kept):
                kept.parent.mkdir(parents=True, exist_ok=True)
                entry.rename(kept)
            elif _is_same(entry, kept):
                entry.unlink()
            else:
                raise UserError(f"{entry} is another version of {kept}. Keep the one you want, and delete the first.")
        leftover.path.rmdir()


def replace_folder(output: OutputFolder, files: Files) -> None:
    """Make `files` the only files of qbench's in the folder, in one step, and keep the user's."""
    swap = FolderSwap(output)
    swap.output.require_free(files, files)
    swap.output.path.parent.mkdir(parents=True, exist_ok=True)
    with locked_folder(swap.output.path.parent):
        try:
            swap.prepare(files)
            swap.commit()
        finally:
            swap.clean_up()


def _entries(folder: Path) -> Iterator[str]:
    """Yield the name of every file, link and folder below `folder`, each folder before its contents."""
    for entry in sorted(folder.iterdir()):
        yield entry.name
        if _is_folder(entry):
            yield from (f"{entry.name}/{name}" for name in _entries(entry))


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _link(source: Path, target: Path) -> None:
    if source.is_symlink():
        target.symlink_to(source.readlink())
    elif source.is_dir():
        target.mkdir(exist_ok=True)
    else:
        # Where the disk has no hard links, the file stays in the old folder, from which `clean_up` moves it back.
        with suppress(OSError):
            os.link(source, target)


def _is_same(one: Path, other: Path) -> bool:
    if one.is_symlink() or other.is_symlink():
        return one.is_symlink() and other.is_symlink() and one.readlink() == other.readlink()
    return one.samefile(other) or filecmp.cmp(one, other, shallow=False)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two paths atomically. Return False if the system or the disk cannot. Python has no call for this."""
    system, paths = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if sys.platform == "darwin":
        return bool(system.renamex_np(*paths, RENAME_EXCHANGE) == 0)
    if not hasattr(system, "renameat2"):
        return False
    return bool(system.renameat2(AT_FDCWD, paths[0], AT_FDCWD, paths[1], RENAME_EXCHANGE) == 0)
