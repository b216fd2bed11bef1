"""A station's hourly series on disk: a CSV with the columns `time_utc,ghi`."""

import csv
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


def series_path(station: Station, folder: Path) -> Path:
    return folder / "bsrn" / f"{station.code}.csv"


def built_path(station: Station) -> Path:
    return series_path(station, paths.data_folder())


def read_hourly(path: Path) -> pd.Series:
    """GHI by the UTC start of each hour, oldest first."""
    cells = _read_cells(path)
    ghi = parse_ghi(path, cells["time_utc"], cells["ghi"])
    refuse_first(path, cells["time_utc"], ghi.index != ghi.index.floor(HOUR), "is not the start of an hour in UTC")
    refuse_first(path, cells["time_utc"], ghi.index.duplicated(), "appears twice")
    implausible = ghi.notna() & ~ghi.between(*PLAUSIBLE_GHI)
    refuse_first(path, cells["ghi"], implausible, "is not an irradiance in W/m2; leave a missing hour empty")
    return ghi.sort_index()


def add_hours(station: Station, new: pd.Series) -> pd.Series:
    """Merge hours into the built series and return all of it. A new value replaces an old one; a gap does not."""
    path = built_path(station)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            merged = new.combine_first(read_hourly(path)) if path.exists() else new
            merged = merged.dropna().sort_index().asfreq(HOUR).round(3).rename("ghi")
            table = merged.to_csv(index_label="time_utc", date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")
            atomic.write_text(path, table)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}.\nQBENCH_HOME chooses another folder.") from None
    return merged


def _read_cells(path: Path) -> pd.DataFrame:
    """The two columns as text, indexed by line number."""
    reader = csv.reader(io.StringIO(read_text(path)), skipinitialspace=True)
    try:
        rows = {reader.line_num: row for row in reader if "".join(row).strip()}  # noqa: B035 (it advances)
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from None
    header = [fold_name(name) for name in rows.pop(min(rows, default=0), [])]
    if any(header.count(column) != 1 for column in COLUMNS):
        raise UserError(f"{path} must start with the comma-separated header time_utc,ghi, not {str(header)[:80]}.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise UserError(f"{path}, line {line}: expected {len(header)} comma-separated fields, found {len(row)}.")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=str)[COLUMNS]
