"""Writes the files that `qbench forecast` is asked for, over an earlier forecast but never over a user's file."""

from pathlib import Path

from qbench.system._output_folder import OutputFolder


def require_free(path: Path, may_be_csv: bool = False) -> None:
    """Raise `UserError`, before any forecasting, if a file of the user's is at `path`.

    A CSV file that starts like a forecast is judged later, as it may hold just what is about to be written.
    """
    if not (_is_empty(path) or (may_be_csv and _starts_like_a_forecast(path))):
        _output(path).require_free([path.name])


def write_forecast_file(path: Path, contents: bytes) -> None:
    """Write a forecast or its plot to `path`. Raises `UserError` if a file of the user's is there."""
    if _is_empty(path):
        _output(path).adopt(path.name)
    _output(path).write({path.name: contents}, remove_earlier=False)


def _output(path: Path) -> OutputFolder:
    return OutputFolder(path.parent, "forecast")


def _is_regular(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_empty(path: Path) -> bool:
    """Scripts often make a temporary file first, and pass its name."""
    return _is_regular(path) and path.stat().st_size == 0


def _starts_like_a_forecast(path: Path) -> bool:
    if not _is_regular(path) or _output(path).lists(path.name):
        return False
    with path.open("rb") as stream:
        first_columns = stream.readline(10_000).split(b",")[:2]
    return b"time" in first_columns or b"rows_ahead" in first_columns
