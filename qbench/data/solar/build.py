"""Building a station's hourly series from published files or from the BSRN archive."""

import math
import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qbench.data.solar import archive
from qbench.data.solar.hourly import REQUIRED_PERCENT, hourly_means, stamped_at_start
from qbench.data.solar.hourly_file import add_hours, built_path, count_not_replaced, require_mergeable
from qbench.data.solar.load import PAPER_HOURS, PAPER_MIN_ALTITUDE, daytime_hours
from qbench.data.solar.station_files import FORMATS, Recording, read_station_file
from qbench.data.solar.stations import Station, find_station, stations
from qbench.errors import MissingData, UserError
from qbench.system._wording import counted

SUFFIXES = (".dat", ".dat.gz", ".tab", ".tab.gz")
# Files round their coordinates, and a few stations have moved a little.
SAME_SITE_DEGREES = 0.25
FIRST_ARCHIVE_MONTH = pd.Period("1992-01", "M")


@dataclass(frozen=True)
class BuildSummary:
    """What a build read and stored. It prints as the command's output.

    `hours_read` counts this build; `hours_stored` and `daytime_hours` count the whole series.
    """

    station: Station
    path: Path
    files_read: int
    hours_read: int
    hours_stored: int
    daytime_hours: int
    first: pd.Timestamp
    last: pd.Timestamp
    remarks: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [
            f"{self.station}: read {self.hours_read:,} hours from {self.files_read:,} file(s).",
            f"{self.path} holds {self.hours_stored:,} hours from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}, "
            f"{self.daytime_hours:,} of them in daytime.",
            *self.remarks,
        ]
        if self.daytime_hours < PAPER_HOURS:
            lines.append(
                f"The paper's protocol needs {PAPER_HOURS:,} daytime hours: add more months. "
                "Until you delete it, this series is used in place of any other for the station."
            )
        return "\n".join(lines)


def build_from_folder(station: str, folder: Path) -> BuildSummary:
    """Add the hours of every station file under `folder`. One bad file stops the build before anything is written."""
    site = find_station(station)
    require_mergeable(site)
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give --folder one that holds {FORMATS}.")
    visible = [path for path in sorted(folder.rglob("*")) if not path.is_dir() and not _is_hidden(path, folder)]
    files = [path for path in visible if path.name.lower().endswith(SUFFIXES)]
    if not files:
        raise UserError(f"{folder} holds no {FORMATS}.\nUnpack any .zip files first.")
    hours = _joined(site, _hours_in(files, site))
    skipped = [path.name for path in visible if not path.name.lower().endswith(SUFFIXES)]
    return _store(site, hours, len(files), _remark("Skipped, as neither .dat nor .tab", skipped))


def build_from_archive(station: str, start: str, end: str) -> BuildSummary:
    """Add the months from `start` to `end`, both included. After a failure, the months before it are kept."""
    site = find_station(station)
    months = _months(start, end)
    require_mergeable(site)
    archive.require_credentials()
    parts: list[pd.Series] = []
    absent: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        for month in months:
            try:
                path = archive.download_month(site, month, Path(scratch))
                if path is None:
                    absent.append(str(month))
                else:
                    parts += _hours_in([path], site)
            except UserError as error:
                # The scratch folder is about to vanish, and with it any point in advice on the file.
                cause = str(error).replace(scratch + os.sep, "The archive's ").splitlines()[0]
                raise type(error)(f"{cause}{_keep_months_before(site, parts, month)}") from None
            except KeyboardInterrupt:
                _keep_months_before(site, parts, month)
                raise
    if not parts:
        raise MissingData(
            f"The BSRN archive has no files for {site} from {months[0]} to {months[-1]}.\nTry other months."
        )
    return _store(site, _joined(site, parts), len(parts), _remark("Not in the archive", absent))


def _keep_months_before(station: Station, parts: list[pd.Series], failed: pd.Period) -> str:
    """Save the months that arrived before the one that failed, and return advice on how to go on."""
    if not any(len(part) for part in parts):
        return ""
    add_hours(station, _joined(station, parts))
    return f"\nThe months before it are saved. Retry with --start {failed}, or skip it with --start {failed + 1}."


def _months(start: str, end: str) -> pd.PeriodIndex:
    first = _month("--start", start)
    last = _month("--end", end)
    if first > last:
        raise UserError(f"--start {first} is after --end {last}.")
    return pd.period_range(first, last, freq="M")


def _month(option: str, text: str) -> pd.Period:
    if not re.fullmatch(r"[12]\d{3}-(0?[1-9]|1[0-2])", str(text)):
        raise UserError(f"{option} must be a month such as 2020-01, not {text!r}.")
    month = pd.Period(text, "M")
    this_month = pd.Period.now("M")
    # File names carry two digits of the year, so 1920 would fetch 2020.
    if not FIRST_ARCHIVE_MONTH <= month <= this_month + 12:
        raise UserError(f"{option} {month} is outside the archive, which runs from {FIRST_ARCHIVE_MONTH} to now.")
    return month


def _is_hidden(path: Path, folder: Path) -> bool:
    return any(part.startswith(".") for part in path.relative_to(folder).parts)


def _hours_in(files: list[Path], station: Station) -> list[pd.Series]:
    """Return each file's hourly means. Where stamps mark ends, a day's last sample is in the next day's file."""
    recordings = [_recording_at(path, station) for path in files]
    first_samples = {found.ghi.index[0]: found.ghi.iloc[:1] for found in recordings if found.stamps_mark_ends}
    parts = []
    for recording in recordings:
        samples = recording.ghi
        if recording.stamps_mark_ends:
            closing = first_samples.get(samples.index[-1].ceil("h"), samples.iloc[:0])
            samples = stamped_at_start(pd.concat([samples, closing]))
        parts.append(hourly_means(samples).dropna())
    return parts


def _recording_at(path: Path, station: Station) -> Recording:
    """Read a station file, and refuse it if it was measured somewhere else."""
    recording = read_station_file(path)
    origin = _station_of(recording)
    if origin != station:
        place = f"latitude {recording.latitude:g}, longitude {recording.longitude:g}" if origin is None else origin
        raise UserError(f"{path} was measured at {place}, not at {station}.\nMove it out, or change --station.")
    return recording


def _station_of(recording: Recording) -> Station | None:
    """Find the station nearest to a file's coordinates. A tolerance alone would confuse BIL and E13, 3 km apart."""

    def degrees_away(station: Station) -> float:
        east = (recording.longitude - station.longitude) * math.cos(math.radians(station.latitude))
        return math.hypot(recording.latitude - station.latitude, east)

    nearest = min(stations().values(), key=degrees_away)
    return nearest if degrees_away(nearest) <= SAME_SITE_DEGREES else None


def _joined(station: Station, parts: list[pd.Series]) -> pd.Series:
    """Join the hours of several files. Where they overlap, the later file wins."""
    hours = pd.concat(parts)
    if hours.empty:
        raise UserError(f"No hour in the files of {station} has {REQUIRED_PERCENT}% of its GHI samples.")
    return hours[~hours.index.duplicated(keep="last")].sort_index()


def _remark(heading: str, names: list[str], shown: int = 6) -> tuple[str, ...]:
    """Return a line of the summary that lists some names, or no line if there are none."""
    if not names:
        return ()
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return (f"{heading}: {', '.join(names[:shown])}{rest}.",)


def _store(station: Station, hours: pd.Series, files_read: int, remarks: tuple[str, ...]) -> BuildSummary:
    """Add the hours to the station's series, and sum up the build."""
    stored = add_hours(station, hours)
    if kept := count_not_replaced(stored, hours):
        remarks += (
            f"Kept the stored values of {counted(kept, 'hour')} for which these files have others, since you may have "
            f"written them. To replace them, move {built_path(station)} away and build again.",
        )
    return BuildSummary(
        station=station,
        path=built_path(station),
        files_read=files_read,
        hours_read=len(hours),
        hours_stored=int(stored.count()),
        daytime_hours=int(daytime_hours(station, stored, PAPER_MIN_ALTITUDE)["ghi"].count()),
        first=stored.index[0],
        last=stored.index[-1],
        remarks=remarks,
    )
