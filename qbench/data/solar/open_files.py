"""Reading the stations that need no account: SURFRAD in 2018, and weather stations of KNMI, INMET and GEUS."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from qbench.data import download
from qbench.data.solar.hourly import HOUR, hourly_means
from qbench.data.solar.stations import Station
from qbench.data.solar.sun import geometric_altitude

SURFRAD_YEAR = 2018
SURFRAD_STEP = pd.Timedelta(minutes=5)
# With the sun this many degrees up, even the darkest sky gives a reading above zero.
NEVER_DARK_ALTITUDE = 5.0
KNMI_FILES = {"CAB": "knmi-348.zip"}
KNMI_YEARS = slice("2023", "2024")
JOULES_PER_CM2_HOUR_IN_WATTS_PER_M2 = 10_000 / 3_600
INMET_FILES = {"A201": "inmet-belem-2024.csv", "A001": "inmet-brasilia-2024.csv"}
KILOJOULES_AN_HOUR_IN_WATTS = 1 / 3.6
GEUS_FILES = {"NAU": "geus-nau.csv"}
# The file starts in August 2021, but has almost nothing from January to March 2022.
GEUS_START = "2022-04-01"
# The open files of stations that are not at a BSRN site, and so have no archive to build more months from.
WEATHER_STATION_FILES = INMET_FILES | GEUS_FILES


def network(station: Station) -> str:
    """Name the network that publishes a station's open file: knmi, inmet, geus or surfrad."""
    if station.code in KNMI_FILES:
        return "knmi"
    if station.code in INMET_FILES:
        return "inmet"
    if station.code in GEUS_FILES:
        return "geus"
    return "surfrad"


def open_file_name(station: Station) -> str | None:
    """Return the name of the station's open file on the dataset cards, or None if it has none."""
    name = (KNMI_FILES | WEATHER_STATION_FILES).get(station.code, f"surfrad-{station.code}-{SURFRAD_YEAR}.nc")
    return name if name in download.sources() else None


def read_open_file(path: Path, station: Station) -> pd.Series:
    """Read a station's open file as GHI in W/m2, by the UTC start of each hour."""
    if station.code in INMET_FILES:
        return _read_inmet(path)
    if station.code in GEUS_FILES:
        return _read_geus(path)
    if station.code in KNMI_FILES:
        return _read_knmi(path)
    return _read_surfrad_year(path, station)


def _read_surfrad_year(path: Path, station: Station) -> pd.Series:
    import h5py

    with h5py.File(path, "r") as file:
        ghi = file["irradiance"][()].T.ravel().astype(float)
    # A mean is of five end-stamped minutes, so it starts a minute before its slot: no other slot is nearer.
    time = pd.date_range(f"{SURFRAD_YEAR}-01-01", periods=len(ghi), freq=SURFRAD_STEP, tz="UTC")
    # These files store a gap as 0, which also drags down the means on either side of it.
    is_gap = ghi == 0
    is_gap[is_gap] = geometric_altitude(station, time[is_gap] + SURFRAD_STEP / 2) > NEVER_DARK_ALTITUDE
    ghi[np.convolve(is_gap, [1, 1, 1], mode="same") > 0] = np.nan
    return hourly_means(pd.Series(ghi, index=time))


def _read_knmi(path: Path) -> pd.Series:
    with zipfile.ZipFile(path) as archive:
        content = archive.read(archive.namelist()[0])
    rows = io.BytesIO(content[content.index(b"# STN,") :])
    table = pd.read_csv(rows, skipinitialspace=True, usecols=["YYYYMMDD", "HH", "Q"])
    day = pd.to_datetime(table["YYYYMMDD"].astype(str), format="%Y%m%d", utc=True)
    # HH runs from 1 to 24 and names the end of the hour.
    start = pd.DatetimeIndex(day + pd.to_timedelta(table["HH"] - 1, unit="h"))
    return pd.Series(table["Q"].to_numpy(float) * JOULES_PER_CM2_HOUR_IN_WATTS_PER_M2, index=start).loc[KNMI_YEARS]


def _read_inmet(path: Path) -> pd.Series:
    table = pd.read_csv(path, sep=";", decimal=",", encoding="latin-1", skiprows=8, usecols=[0, 1, 6])
    day, hour, energy = (column for _, column in table.items())
    end = pd.DatetimeIndex(pd.to_datetime(day + " " + hour, format="%Y/%m/%d %H%M UTC", utc=True))
    return pd.Series(energy.to_numpy(float) * KILOJOULES_AN_HOUR_IN_WATTS, index=end - HOUR)


def _read_geus(path: Path) -> pd.Series:
    # A mast on the ice leans, so `dsr_cor`, which is corrected for the sensor's tilt, is read in place of `dsr`.
    table = pd.read_csv(path, usecols=["time", "dsr_cor"])
    # The stamps are taken as the start of the hour, which puts the daily peak at solar noon.
    start = pd.DatetimeIndex(pd.to_datetime(table["time"], utc=True)).rename(None)
    return pd.Series(table["dsr_cor"].to_numpy(float), index=start).loc[GEUS_START:]
