"""Reading the text of a station file, and parsing the times and numbers in it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from qbench.errors import UserError

GZIP_MAGIC = b"\x1f\x8b"
MISSING_MARKS = ("", "nan", "na", "n/a", "#n/a", "null")


def read_text(path: Path) -> str:
    """Read a file as text with plain newlines. It is unpacked if it is gzip, whatever its name."""
    try:
        content = path.read_bytes()
        if content.startswith(GZIP_MAGIC):
            content = gzip.decompress(content)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise truncated(path, "it does not unpack") from None
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Every field that is used is ASCII, so the code page of names and addresses does not matter.
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    if not text.strip():
        raise truncated(path, "it is empty")
    return re.sub(r"\r+\n?", "\n", text)


def truncated(path: Path, evidence: str) -> UserError:
    """Make the error for a file that is cut short or damaged, with the `evidence` for that."""
    return UserError(f"{path} is truncated or damaged: {evidence}.\nGet a fresh copy, or remove it.")


def parse_ghi(path: Path, times: pd.Series, values: pd.Series) -> pd.Series:
    """Parse two columns of text, which are indexed by line number, as GHI by UTC time."""
    times = times.str.strip()
    values = values.str.strip()
    time = pd.to_datetime(times, format="ISO8601", utc=True, errors="coerce")
    refuse_first(path, times, time.isna(), "is not a time such as 2020-01-31T13:00")
    ghi = pd.to_numeric(values, errors="coerce").astype(float)
    unreadable = ~np.isfinite(ghi) & ~values.str.lower().isin(MISSING_MARKS)
    refuse_first(path, values, unreadable, "is not a number such as 512.5")
    return pd.Series(ghi.to_numpy(), index=pd.DatetimeIndex(time))


def refuse_first(path: Path, cells: pd.Series, is_wrong: pd.Series | np.ndarray, complaint: str) -> None:
    """Refuse the first of the `cells` that `is_wrong`, if there is one, naming its file and line."""
    wrong = cells[np.asarray(is_wrong)]
    if len(wrong):
        raise UserError(f"{path}, line {wrong.index[0]}: {wrong.iloc[0][:40]!r} {complaint}.")
