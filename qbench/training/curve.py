"""The losses of a fit in progress, in a file that another process can follow."""

import json
import time
from contextlib import suppress
from pathlib import Path

FLUSH_SECONDS = 1.0


class LiveCurve:
    """Appends a JSON line for each new entry of `history` to the checkpoint's `.curve` file. It never fails a fit.

    A resumed fit repeats the epochs since its checkpoint, so an `epoch` number can appear twice.
    """

    def __init__(self, checkpoint: Path | None, history: list[dict[str, float]]) -> None:
        self.path = checkpoint.with_suffix(".curve") if checkpoint else None
        self.history = history
        self.written = len(history)
        self.flushed_at = time.monotonic()

    def __enter__(self) -> "LiveCurve":
        return self

    def __exit__(self, *_error: object) -> None:
        self._flush()

    def update(self) -> None:
        """Write the new epochs, unless the last write was less than `FLUSH_SECONDS` ago."""
        if time.monotonic() - self.flushed_at >= FLUSH_SECONDS:
            self._flush()

    def _flush(self) -> None:
        new = self.history[self.written :]
        if self.path and new:
            lines = (json.dumps({"epoch": epoch, **entry}) + "\n" for epoch, entry in enumerate(new, self.written + 1))
            with suppress(OSError):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with self.path.open("a", encoding="utf-8") as stream:
                    stream.write("".join(lines))
        self.written = len(self.history)
        self.flushed_at = time.monotonic()
