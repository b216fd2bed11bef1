"""Finds a pretrained model's files, in a folder or through the Hugging Face hub, and tells which weights they are.

Only a config and safetensors weights are ever fetched or read: no code, and no pickle.
"""

import hashlib
import json
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qbench import UserError
from qbench.errors import MissingLibrary

CONFIG = "config.json"
WEIGHTS = "model.safetensors"
HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
# How long the hub may take to answer before the copy on this machine is used.
HUB_SECONDS = 5


class Checkpoint(NamedTuple):
    """The folder that holds a model's files, and the SHA-256 of their contents."""

    folder: Path
    digest: str

    @classmethod
    def in_folder(cls, folder: Path) -> "Checkpoint":
        """Hash the checkpoint in a folder, or raise `UserError` if it holds none."""
        missing = [name for name in (CONFIG, WEIGHTS) if not (folder / name).is_file()]
        if missing:
            raise UserError(
                f"{folder} is no checkpoint: it lacks {' and '.join(missing)}. Set model.checkpoint to a folder that "
                "`save_pretrained` or `hf download` wrote. A pickle, such as pytorch_model.bin, is never read."
            )
        try:
            digests = [_file_digest(folder / name) for name in (CONFIG, WEIGHTS)]
        except OSError as error:
            raise UserError(f"The checkpoint in {folder} cannot be read: {error}") from error
        return cls(folder, hashlib.sha256("".join(digests).encode()).hexdigest())

    def config(self) -> dict[str, Any]:
        """Return what the config file holds, after refusing files that are damaged."""
        from safetensors import SafetensorError, safe_open

        try:
            with safe_open(self.folder / WEIGHTS, framework="numpy"):  # reads only the header
                return dict(json.loads((self.folder / CONFIG).read_text(encoding="utf-8")))
        except (SafetensorError, ValueError, TypeError) as error:
            raise UserError(f"The checkpoint in {self.folder} is damaged ({error}). Copy or fetch it again.") from error


def find_checkpoint(source: str) -> Checkpoint:
    """Return the checkpoint in the folder `source`, or else the latest of that name on the hub.

    Raises:
        UserError: If `source` can be seen to be no checkpoint.
        MissingLibrary: If the hub's model is neither on this machine nor can be fetched.
    """
    path = Path(os.path.expanduser(source))
    if path.is_dir():
        return Checkpoint.in_folder(path.absolute())
    if path.exists() or not HUB_NAME.fullmatch(source):
        raise UserError(
            f"model.checkpoint={source} is neither a folder nor a name on the hub, such as amazon/chronos-bolt-tiny."
        )
    return Checkpoint.in_folder(_snapshot(source))


def find_again(source: str, earlier: Checkpoint) -> Checkpoint:
    """Return a checkpoint with the same contents as the one that `source` led to `earlier`, or raise `UserError`."""
    with suppress(UserError):
        if Checkpoint.in_folder(earlier.folder).digest == earlier.digest:
            return earlier
    # The hub's cache names a folder for its commit, which the hub still serves after the name has moved on.
    if earlier.folder.parent.name == "snapshots" and HUB_NAME.fullmatch(source):
        with suppress(UserError):
            found = Checkpoint.in_folder(_snapshot(source, earlier.folder.name))
            if found.digest == earlier.digest:
                return found
    found = find_checkpoint(source)
    if found.digest != earlier.digest:
        raise UserError(
            f"The weights at {source} are no longer those that this model was scored with. "
            "Put the earlier ones back, or run the model again with these."
        )
    return found


def _snapshot(name: str, commit: str | None = None) -> Path:
    """Return the folder of a model in the hub's cache, after bringing it up to date if the hub answers."""
    import huggingface_hub
    from huggingface_hub.errors import RepositoryNotFoundError

    def download(local_files_only: bool) -> Path:
        options: dict[str, Any] = {"revision": commit, "allow_patterns": [CONFIG, WEIGHTS]}
        return Path(huggingface_hub.snapshot_download(name, local_files_only=local_files_only, **options))

    cached = None
    with suppress(OSError, ValueError):
        folder = download(local_files_only=True)
        if (folder / CONFIG).is_file() and (folder / WEIGHTS).is_file():
            cached = folder
    try:
        # A download would wait without limit for a network that drops its packets.
        latest = huggingface_hub.model_info(name, revision=commit, timeout=HUB_SECONDS).sha
        return cached if cached and cached.name == latest else download(local_files_only=False)
    except Exception as error:  # the hub's client raises its HTTP library's errors, which differ between releases
        if cached:
            return cached
        if isinstance(error, RepositoryNotFoundError):
            raise MissingLibrary(
                f"{name} is no folder, and the hub has no such model that you may read. "
                "Check the spelling of model.checkpoint, or sign in with `hf auth login`."
            ) from error
        raise MissingLibrary(
            f"The weights of {name} are not on this machine, and the hub did not supply them ({type(error).__name__}). "
            f"Where there is a network, run `hf download {name} --local-dir FOLDER`, and set model.checkpoint=FOLDER."
        ) from error


def _file_digest(file: Path) -> str:
    status = file.stat()
    return _remembered_digest(file, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@cache
def _remembered_digest(file: Path, *_version: int) -> str:
    """Hash a file once for each version of it, since weights take a second or so to read."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
