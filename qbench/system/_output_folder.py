"""Writes qbench's files into a folder that may also hold the user's, without losing any of theirs.

qbench removes or replaces a file only if it knows that it wrote it. It knows from a hidden manifest in the folder,
which lists the SHA-256 of each file that it wrote. A file that was edited since is the user's.
"""

import fcntl
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qbench.errors import UserError, require_readable
from qbench.system.atomic import atomic_file, write_text
from qbench.system.console import say

FORMAT_VERSION = 1
# Stands in a manifest for a file that the user has changed, so that it is never taken for an earlier release's.
EDITED = "edited"
BACKUP_PREFIX = ".qbench-backup-"

# The contents of files, by their path within a folder, such as "model/weights.npz".
Files = Mapping[str, bytes]


@dataclass(frozen=True)
class OutputFolder:
    """A folder, and the files of one kind that qbench has written there.

    `kind`, such as "table" or "model", names the manifest, so one folder can hold outputs of several kinds.
    Releases before the manifest wrote none. For their folders, `recognise` names the files that look like qbench's.
    Since an edit to one of those may go unseen, a copy of it is kept when it is replaced.
    """

    path: Path
    kind: str
    recognise: Callable[[Path], Iterable[str]] | None = None

    @property
    def manifest(self) -> Path:
        """The hidden file that lists what qbench wrote."""
        return self.path / f".qbench-{self.kind}.json"

    def own_files(self) -> dict[str, str]:
        """Return the SHA-256 of each file that qbench wrote and nobody has changed since, by name."""
        listed = self._listed()
        if listed is None:
            names = self.recognise(self.path) if self.recognise else ()
            return {name: digest for name in names if (digest := self._digest(name))}
        return {name: digest for name in listed if (digest := self._digest(name)) in listed[name]}

    def require_free(self, names: Iterable[str], files: Files | None = None) -> None:
        """Raise `UserError` if writing a file under one of these names would destroy something of the user's.

        If the new contents are known, pass them as `files`: writing the same bytes again loses nothing.
        """
        own, files = self.own_files(), files or {}
        for name in names:
            target = self.path / name
            for parent in target.parents:
                if os.path.lexists(parent) and not parent.is_dir():
                    raise UserError(f"{target} cannot be made: {parent} is a file.")
            if not os.path.lexists(target) or name in own:
                continue
            if name not in files or self._digest(name) != _sha256(files[name]):
                raise UserError(
                    f"{target} is in the way: qbench did not write it, or it has been changed since, so qbench will "
                    "not replace it. Move or delete it, or write to another place."
                )

    def write(self, files: Files, remove_earlier: bool = True) -> None:
        """Write these files, and by default remove the ones that qbench wrote here earlier and that are not among them.

        Each file appears whole, in the order given. After a kill, the same call completes the job.
        """
        self.require_free(files, files)
        self.path.mkdir(parents=True, exist_ok=True)
        with locked_folder(self.path):
            self.write_unlocked(files, remove_earlier)

    def write_unlocked(self, files: Files, remove_earlier: bool = True) -> None:
        """Do the work of `write`, for a caller that has checked the names and holds the folder's lock."""
        self.back_up_recognised(files)
        earlier, new = self.own_files(), {name: _sha256(contents) for name, contents in files.items()}
        # Both versions are listed first, so that a kill leaves no file of qbench's unaccounted for.
        edited = {name: EDITED for name in self._listed() or {} if name not in earlier and self._digest(name)}
        self.write_manifest(edited, earlier, new)
        if remove_earlier:
            for name in earlier.keys() - new.keys():
                self._remove(name)
        for name, contents in files.items():
            with atomic_file(self.path / name) as stream:
                stream.write(contents)
        if remove_earlier and not (new or edited):
            self.manifest.unlink()
        elif earlier:
            self.write_manifest(edited, new if remove_earlier else earlier | new)

    def back_up_recognised(self, files: Files) -> None:
        """In a folder with no manifest, keep a copy of each recognised file that writing `files` would change."""
        if self._listed() is not None:
            return
        own = self.own_files()
        changing = [name for name in own if name not in files or own[name] != _sha256(files[name])]
        if not changing:
            return
        backup = Path(tempfile.mkdtemp(prefix=BACKUP_PREFIX, dir=self.path))
        for name in changing:
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(self.path / name, backup / name)
        say(f"{self.path} has no list of the files that qbench wrote, so those that it replaces are kept in {backup}.")

    @contextmanager
    def own_copy(self) -> Iterator[Path]:
        """Give a temporary folder with qbench's files alone, so that publishing it does not publish the user's."""
        with tempfile.TemporaryDirectory() as scratch:
            for name in self.own_files():
                Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.path / name, Path(scratch, name))
            yield Path(scratch)

    def lists(self, name: str) -> bool:
        """Tell whether qbench once wrote a file of this name here, whatever has become of it."""
        return name in (self._listed() or {})

    def adopt(self, *names: str) -> None:
        """Record files as qbench's, for a caller that knows by other means that nothing would be lost with them."""
        with locked_folder(self.path):
            self.write_manifest(self.own_files(), {name: self._digest(name) for name in names})

    def write_manifest(self, *versions: Mapping[str, str]) -> None:
        """Record files as qbench's. Each of `versions` gives SHA-256 digests by name."""
        listed: dict[str, list[str]] = {}
        for version in versions:
            for name, digest in version.items():
                listed.setdefault(name, []).append(digest)
        manifest = {"format_version": FORMAT_VERSION, "files": listed}
        write_text(self.manifest, json.dumps(manifest, indent=1, sort_keys=True) + "\n")

    def _remove(self, name: str) -> None:
        """Remove one file, and the folders within this one that it leaves empty."""
        (self.path / name).unlink(missing_ok=True)
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):
                (self.path / parent).rmdir()

    def _listed(self) -> dict[str, list[str]] | None:
        """Return the manifest's digests by name, or None if there is no readable manifest."""
        try:
            manifest = json.loads(self.manifest.read_text(encoding="utf-8"))
            version, listed = int(manifest["format_version"]), manifest["files"]
            listed = {name: list(map(str, digests)) for name, digests in listed.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        require_readable(version, FORMAT_VERSION, self.manifest)
        return listed

    def _digest(self, name: str) -> str:
        """Return a regular file's SHA-256, and "" for anything else. A name that leads out of the folder is no file."""
        file = self.path / name
        if Path(name).is_absolute() or ".." in Path(name).parts or file.is_symlink() or not file.is_file():
            return ""
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


def read_files(folder: Path, without: Collection[str] = ()) -> dict[str, bytes]:
    """Read every file in a folder and below it, by its path within the folder."""
    files = {file.relative_to(folder).as_posix(): file for file in sorted(folder.rglob("*")) if file.is_file()}
    return {name: file.read_bytes() for name, file in files.items() if name not in without}


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Keep other qbench processes out of a folder. The folder itself is locked, so no lock file is left in it."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network disks cannot lock a folder
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _sha256(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()
