"""Choosing where a station's hourly series comes from: a build, the mirror or an open file."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qbench import paths
from qbench.data import download
from qbench.data.solar.hourly_file import built_path, read_hourly, series_path
from qbench.data.solar.open_files import WEATHER_STATION_FILES, network, open_file_name, read_open_file
from qbench.data.solar.stations import Station, example_year
from qbench.errors import MissingData

SOURCE_DESCRIPTIONS = {
    "built": "the series built on this machine",
    "mirror": "the series in the data mirror",
    "surfrad": "NOAA's SURFRAD measurements",
    "knmi": "KNMI's weather station at the site, which is not the BSRN instrument",
    "inmet": "INMET's weather station, which is no BSRN station",
    "geus": "GEUS's weather station on the Greenland ice sheet, which is no BSRN station",
}


@dataclass(frozen=True)
class HourlySeries:
    """A station's GHI by the UTC start of each hour, and its origin. `source` is a key of `SOURCE_DESCRIPTIONS`."""

    ghi: pd.Series
    source: str
    path: Path


def hourly_series(station: Station) -> HourlySeries:
    """Read the station's built series, or else the mirror's, or else its open file."""
    if stored := _stored_series(station):
        source, path = stored[0]
        return HourlySeries(read_hourly(path), source, path)
    name = open_file_name(station)
    if name is None:
        raise MissingData(
            f"There is no data for {station}: BSRN files may not be redistributed.\n{how_to_build(station)}"
        )
    path = download.fetch(name)
    return HourlySeries(read_open_file(path, station), network(station), path)


def is_available(station: Station) -> bool:
    """Tell whether the station's series is on this machine, or can be downloaded without an account."""
    if _stored_series(station):
        return True
    name = open_file_name(station)
    return name is not None and (paths.data_mirror() is None or download.local_copy(name) is not None)


def how_to_build(station: Station) -> str:
    """Write the advice on how to get data for a station, for an error message."""
    if station.code in WEATHER_STATION_FILES:
        return f"It is no BSRN station. To use other months, write them to {built_path(station)}."
    year = example_year(station)
    return (
        f"From files you have: qbench data bsrn --station {station.code} --folder DIR\n"
        "From the archive, with BSRN_USERNAME and BSRN_PASSWORD set: "
        f"qbench data bsrn --station {station.code} --start {year}-01 --end {year}-12"
    )


def _stored_series(station: Station) -> list[tuple[str, Path]]:
    """List the source and path of each of the station's series files, the preferred one first."""
    candidates = {"built": built_path(station)}
    if mirror := paths.data_mirror():
        candidates["mirror"] = series_path(station, mirror)
    return [(source, path) for source, path in candidates.items() if path.is_file()]
