"""A station's hourly series on disk: a CSV with the columns `time_utc,ghi`.

Users may write or edit this file themselves. So a hidden file beside it holds the checksum of what qbench wrote, and a
stored value is replaced only while that checksum holds.
"""

import csv
import hashlib
import io
from pathlib import Path

import pandas as pd
from filelock import FileLock

from qbench import paths
from qbench.data.series import fold_name
from qbench.data.solar.hourly import HOUR, PLAUSIBLE_GHI
from qbench.data.solar.stations import Station
from qbench.data.solar.text import parse_ghi, read_text, refuse_first
from qbench.errors import UserError
from qbench.system import atomic

COLUMNS = ["time_utc", "ghi"]
DECIMALS = 3


def series_path(station: Station, folder: Path) -> Path:
    """Return where a station's series lies in a data folder or a mirror."""
    return folder / "bsrn" / f"{station.code}.csv"


def built_path(station: Station) -> Path:
    """Return where `qbench data bsrn` keeps a station's series."""
    return series_path(station, paths.data_folder())


def read_hourly(path: Path) -> pd.Series:
    """Read a series file as GHI by the UTC start of each hour, oldest first."""
    cells = _read_cells(path)
    ghi = parse_ghi(path, cells["time_utc"], cells["ghi"])
    refuse_first(path, cells["time_utc"], ghi.index != ghi.index.floor(HOUR), "is not the start of an hour in UTC")
    refuse_first(path, cells["time_utc"], ghi.index.duplicated(), "appears twice")
    implausible = ghi.notna() & ~ghi.between(*PLAUSIBLE_GHI)
    refuse_first(path, cells["ghi"], implausible, "is not an irradiance in W/m2; leave a missing hour empty")
    return ghi.sort_index()


def require_mergeable(station: Station) -> None:
    """Refuse to build on a station's file if writing it again would lose something, such as a column or digits."""
    _read_for_merging(built_path(station))


def add_hours(station: Station, new: pd.Series) -> pd.Series:
    """Merge hours into the built series, and return all of it.

    A new value replaces an old one only in a file that qbench is known to have written. A gap replaces nothing.
    """
    path = built_path(station)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            stored = _read_for_merging(path)
            is_own = stored is None or _is_as_written(path)
            if stored is None:
                merged = _on_every_hour(new)
            elif is_own:
                merged = _on_every_hour(new.combine_first(stored))
            else:
                merged = _on_every_hour(stored.combine_first(new))
            atomic.write_text(path, _csv_text(merged))
            if is_own:  # a file that may hold a user's values never becomes qbench's own
                atomic.write_text(_checksum_path(path), _checksum(path))
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}.\nQBENCH_HOME chooses another folder.") from None
    return merged


def count_not_replaced(merged: pd.Series, new: pd.Series) -> int:
    """Count the hours of `new` for which `add_hours` kept another value in `merged`."""
    offered = new.dropna().round(DECIMALS)
    return int((merged.reindex(offered.index) != offered).sum())


def _read_for_merging(path: Path) -> pd.Series | None:
    """Read the file if there is one. Refuse it unless it is qbench's own, or would be written back byte for byte."""
    if path.is_symlink():
        problem = "is a link"
    elif not path.exists():
        return None
    else:
        stored = read_hourly(path)
        if _is_as_written(path) or _csv_text(_on_every_hour(stored)).encode() == path.read_bytes():
            return stored
        problem = "is not as qbench writes it, and may hold columns, digits or notes of your own"
    raise UserError(f"{path} {problem}, so qbench will not replace it.\nMove it away, or set another QBENCH_HOME.")


def _on_every_hour(ghi: pd.Series) -> pd.Series:
    """Round the values, and give every hour from the first of them to the last a row."""
    return ghi.dropna().sort_index().asfreq(HOUR).round(DECIMALS).rename("ghi")


def _csv_text(ghi: pd.Series) -> str:
    return ghi.to_csv(index_label="time_utc", date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")


def _is_as_written(path: Path) -> bool:
    """Tell whether qbench wrote all of the file, and nobody has changed it since."""
    record = _checksum_path(path)
    return record.is_file() and record.read_bytes() == _checksum(path).encode()


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _checksum_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.sha256")


def _read_cells(path: Path) -> pd.DataFrame:
    """Read the two columns as text, indexed by line number."""
    reader = csv.reader(io.StringIO(read_text(path)), skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            if "".join(row).strip():
                rows[reader.line_num] = row
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from None
    first_row = rows.pop(min(rows)) if rows else []
    header = [fold_name(name) for name in first_row]
    if any(header.count(column) != 1 for column in COLUMNS):
        raise UserError(f"{path} must start with the comma-separated header time_utc,ghi, not {str(header)[:80]}.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise UserError(f"{path}, line {line}: expected {len(header)} comma-separated fields, found {len(row)}.")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=str)[COLUMNS]
