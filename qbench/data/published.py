"""Readers for the public datasets, whose bytes are pinned by checksum."""

import zipfile

import numpy as np
import pandas as pd

from qbench.data.download import cards, fetch
from qbench.data.series import Series
from qbench.errors import UserError, require_count, require_known


def gas_furnace() -> Series:
    """Load the gas furnace series of Box and Jenkins: the gas fed in, and the CO2 given off."""
    return _series(pd.read_csv(fetch("gas-furnace.csv")))


def usd_eur() -> Series:
    """Load the daily price of a US dollar in euros."""
    return _series(pd.read_csv(fetch("usd-eur.csv"), header=None, names=["eur_per_usd"]))


def weather() -> Series:
    """Load the Weather benchmark as the field uses it: the -9999 cells, the repeated row and the gap all stay."""
    with zipfile.ZipFile(fetch("weather.zip")) as archive, archive.open("weather/weather.csv") as stream:
        return _series(pd.read_csv(stream, index_col="date", parse_dates=True))


def etth1(n_points: int | None = None) -> Series:
    """Load the first `n_points` hours of the electricity transformer benchmark ETTh1, or by default all."""
    if isinstance(n_points, float | str | list):
        require_count("dataset.n_points", n_points)
    return _series(pd.read_csv(fetch("ETTh1.csv"), index_col="date", parse_dates=True)).rows(None, n_points)


def nifty(start: str | None = None, end: str | None = None) -> Series:
    """Load the daily closes of the NIFTY 50 index from the date `start` to `end`, both included."""
    frame = pd.read_csv(fetch("nifty50-2021.csv"), index_col=0).rename(columns=str.strip)
    frame.index = pd.to_datetime(frame.index, format="%d-%b-%Y")
    return _series(frame[["Close"]], start, end)


def elecequip(start: str | None = None, end: str | None = None) -> Series:
    """Load the euro area's monthly orders of electrical equipment from the date `start` to `end`, both included."""
    frame = pd.read_csv(fetch("elecequip.csv"), index_col=0).set_axis(["orders"], axis=1)
    frame.index = pd.to_datetime(frame.index, format="%Y %b")
    return _series(frame, start, end)


def ibm(start: str | None = None, end: str | None = None) -> Series:
    """Load IBM's daily closing prices from the date `start` to `end`, both included."""
    return _series(pd.read_csv(fetch("ibm.csv"), index_col="Date", parse_dates=True)[["Close"]], start, end)


def rainfall(month: str, start: str | None = None, end: str | None = None) -> Series:
    """Load India's rainfall in one calendar `month`, with a row for each year from `start` to `end`."""
    frame = pd.read_csv(fetch("india-rainfall.csv"), index_col="YEAR")
    require_known("dataset.month", month, frame.columns[1:13])
    frame.index = pd.to_datetime(frame.index.astype(str), format="%Y")
    return _series(frame[[month]], start, end)


def company(series: str) -> Series:
    """Load one of the series from company filings, whose values are on the card `company_filings` itself."""
    known = cards()["company_filings"]["series"]
    require_known("dataset.series", series, known)
    entry = known[series]
    time = pd.date_range(entry["start"], periods=len(entry["values"]), freq=entry["frequency"])
    return _series(pd.DataFrame({series: entry["values"]}, index=time))


def _series(frame: pd.DataFrame, start: str | None = None, end: str | None = None) -> Series:
    """Make a series of the frame's rows from the date `start` to `end`, both included."""
    if start is not None or end is not None:
        # The command line turns a year into a number, which pandas would take for a position.
        first = None if start is None else str(start)
        last = None if end is None else str(end)
        try:
            frame = frame.loc[first:last]
        except (TypeError, ValueError, KeyError) as error:
            raise UserError(f"dataset.start={start} and dataset.end={end} must be dates such as 2021-05-28.") from error
    time = frame.index if isinstance(frame.index, pd.DatetimeIndex) else None
    return Series(frame.to_numpy(np.float64), tuple(frame.columns), time)
