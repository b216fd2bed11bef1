"""Reading the files that stations publish: BSRN station-to-archive, PANGAEA exports and SURFRAD daily files."""

import io
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qbench.data.series import fold_name
from qbench.data.solar.text import parse_ghi, read_text, truncated
from qbench.errors import UserError

FORMATS = "BSRN .dat.gz files, PANGAEA .tab exports or SURFRAD daily .dat files"
PANGAEA_TIME, PANGAEA_GHI = "Date/Time", "SWD [W/m**2]"
SURFRAD_FIELDS = 48
# Record 0100 spreads each time over two lines.
BSRN_SECOND_LINE_FIELDS = 11


@dataclass(frozen=True)
class Recording:
    """The GHI samples of one file, in W/m2 by its UTC stamps, and where it says they were taken."""

    ghi: pd.Series
    latitude: float
    longitude: float
    stamps_mark_ends: bool = False


def read_station_file(path: Path) -> Recording:
    """Read any of the three formats, told apart by content."""
    text = read_text(path)
    if re.match(r"\s*\*[UC]0001", text):
        name, reader = "BSRN station-to-archive file", _read_bsrn
    elif re.match(r'\s*"?/\* DATA DESCRIPTION', text):
        name, reader = "PANGAEA export", _read_pangaea
    elif re.match(r"\s*\S.*\n.*\sm\s+version\s", text):
        name, reader = "SURFRAD daily file", _read_surfrad
    else:
        raise UserError(f"{path} does not start like any of these: {FORMATS}.\nGet a fresh copy, or remove it.")
    try:
        return reader(path, text)
    except UserError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise truncated(path, f"it does not parse as a {name}") from error


def _read_bsrn(path: Path, text: str) -> Recording:
    from pvlib.iotools import read_bsrn

    record = re.search(r"^\*[UC]0100.*\n((?:[^*\n].*\n?|\n)*)", text, re.MULTILINE)
    lines = [line for line in record[1].split("\n") if line.strip()] if record else []
    if record is None or not lines:
        raise truncated(path, "it has no radiation measurements (record 0100)")
    if len(lines) % 2 or len(lines[-1].split()) < BSRN_SECOND_LINE_FIELDS:
        raise truncated(path, "its measurements stop in the middle of a row")
    # pvlib pairs lines by position, so a stray blank line would shift every later value.
    tidy = text[: record.start(1)].lstrip() + "\n".join(lines) + "\n"
    table, header = read_bsrn(io.StringIO(tidy))
    if table.index.hasnans:
        raise truncated(path, "a line of its measurements is missing")
    return Recording(table["ghi"].astype(float), header["latitude"], header["longitude"])


def _read_pangaea(path: Path, text: str) -> Recording:
    header_end = re.search(r"^\*/", text, re.MULTILINE)
    if header_end is None:
        raise truncated(path, "its header never ends")
    description = text[: header_end.start()]
    lines = text[header_end.start() :].split("\n")[1:]
    first_number = description.count("\n") + 2
    rows = {number: line.split("\t") for number, line in enumerate(lines, first_number) if line.strip()}
    if len(rows) < 2:
        raise truncated(path, "it has no measurements")
    columns = [fold_name(name) for name in rows.pop(min(rows))]
    for needed in (PANGAEA_TIME, PANGAEA_GHI):
        if fold_name(needed) not in columns:
            raise UserError(
                f"{path} has no tab-separated column {needed!r}.\n"
                "Use the station's basic measurements of radiation, and remove other exports from the folder."
            )
    # A short row elsewhere has only lost its trailing tabs.
    if lines[-1].strip() and len(rows[max(rows)]) < len(columns):
        raise truncated(path, "its last row is incomplete")
    place = re.search(r"LATITUDE: *(-?[\d.]+) \* LONGITUDE: *(-?[\d.]+)", description)
    if place is None:
        raise UserError(f"{path} names no single LATITUDE and LONGITUDE in its header.\nExport one station a file.")

    def column(name: str) -> pd.Series:
        position = columns.index(fold_name(name))
        return pd.Series({n: row[position] if position < len(row) else "" for n, row in rows.items()}, dtype=str)

    return Recording(parse_ghi(path, column(PANGAEA_TIME), column(PANGAEA_GHI)), float(place[1]), float(place[2]))


def _read_surfrad(path: Path, text: str) -> Recording:
    from pvlib.iotools import read_surfrad

    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) <= 2:
        raise truncated(path, "it has no measurements")
    for number, line in lines[2:]:
        if len(line.split()) != SURFRAD_FIELDS:
            raise truncated(path, f"line {number} has {len(line.split())} of {SURFRAD_FIELDS} fields")
    # pvlib takes only a path to plain text, and treats one that starts with "ftp" or "http" as a URL.
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch) / "day.dat"
        plain.write_text("\n".join(line for _, line in lines), encoding="ascii", errors="replace")
        table, header = read_surfrad(plain)
    # The whole network is west of Greenwich, and some files leave the sign out.
    return Recording(table["ghi"].astype(float), header["latitude"], -abs(header["longitude"]), stamps_mark_ends=True)
