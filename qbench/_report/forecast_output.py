"""Writes the files that `qbench forecast` is asked for, over an earlier forecast but never over a user's file."""

from pathlib import Path

from qbench.system._output_folder import OutputFolder


def require_free(path: Path, may_be_csv: bool = False) -> None:
    """Raise `UserError` if there is something at `path` that cannot be an earlier forecast of qbench's."""
    if not (_is_empty(path) or (may_be_csv and _may_be_from_an_earlier_release(path))):
        _output(path).require_free([path.name])


def write_forecast_file(path: Path, contents: bytes) -> None:
    """Write a forecast or its plot to `path`. Raises `UserError` if a file of the user's is there."""
    output = _output(path)
    if _is_empty(path) or (_may_be_from_an_earlier_release(path) and _has_same_shape(path.read_bytes(), contents)):
        output.adopt(path.name)
    output.write({path.name: contents}, remove_earlier=False)


def _output(path: Path) -> OutputFolder:
    return OutputFolder(path.parent, "forecast")


def _is_regular(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_empty(path: Path) -> bool:
    """Scripts often make a temporary file first, and pass its name."""
    return _is_regular(path) and path.stat().st_size == 0


def _may_be_from_an_earlier_release(path: Path) -> bool:
    """Those wrote no manifest, so a daily job's last forecast is known only by its columns and its length."""
    if not _is_regular(path) or _output(path).lists(path.name):
        return False
    with path.open("rb") as stream:
        first_columns = stream.readline(10_000).split(b",")[:2]
    return b"time" in first_columns or b"rows_ahead" in first_columns


def _has_same_shape(found: bytes, new: bytes) -> bool:
    found_lines, new_lines = found.splitlines(), new.splitlines()
    return found_lines[0] == new_lines[0] and len(found_lines) == len(new_lines)
