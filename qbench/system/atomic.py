"""Writes a file so that a crash or a full disk leaves the old one or the new one, never half of one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a stream whose contents take the place of `path` when the block ends without an error.

    It replaces whatever is there. In a folder that may hold the user's files, write through `OutputFolder`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace a file with this text in UTF-8, whole or not at all."""
    with atomic_file(path) as stream:
        stream.write(text.encode())
