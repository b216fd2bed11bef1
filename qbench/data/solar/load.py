"""Loading a station's daytime hours, with the features of the QFT-kernel paper."""

import numpy as np
import pandas as pd

from qbench.data.series import Series
from qbench.data.solar.hourly import HOUR
from qbench.data.solar.sources import SOURCE_DESCRIPTIONS, HourlySeries, hourly_series, how_to_build, is_available
from qbench.data.solar.stations import Station, find_station, stations
from qbench.data.solar.sun import daytime_features
from qbench.errors import UserError, require_count, require_number

CHANNELS = ("ghi", "hour_angle", "solar_altitude", "clear_dni", "clear_ghi", "clear_dhi", "next_clear_ghi")
PAPER_HOURS = 2530
PAPER_MIN_ALTITUDE = 5.0
FEATURE_DECIMALS = 4
HOURS_IN_A_LEAP_YEAR = 366 * 24


def available_stations() -> list[str]:
    """List the codes of the stations that are present or can be downloaded without an account. It reads no data."""
    return [code for code, station in stations().items() if is_available(station)]


def load_station(station: str, hours: int | None = PAPER_HOURS, min_altitude: float = PAPER_MIN_ALTITUDE) -> Series:
    """Load a station's first `hours` measured hours (all, for None) with the sun above `min_altitude` degrees.

    The sun's altitude is taken at mid-hour. The channels are `CHANNELS`.
    """
    site = find_station(station)
    if hours is not None:
        require_count("dataset.hours", hours)
    require_number("dataset.min_altitude", min_altitude, -90, 90)
    hourly = hourly_series(site)
    daytime = daytime_hours(site, hourly.ghi, min_altitude)
    measured = daytime.dropna(subset="ghi")
    needed = 1 if hours is None else hours
    if len(measured) < needed:
        raise _too_few_hours(site, hourly, len(measured), needed, min_altitude)

    used = measured.iloc[:hours]
    first = used.index[0]
    last = used.index[-1]
    following = measured["clear_ghi"].iloc[1 : len(used) + 1].tolist()
    if len(following) < len(used):
        following.append(_clear_ghi_after(site, last, min_altitude))
    missing = len(daytime.loc[first:last]) - len(used)
    values = used.assign(next_clear_ghi=following)[list(CHANNELS)].to_numpy(dtype=float, copy=True)
    facts = {"missing_hours": missing, "source": hourly.source, "rounded_checksum": _rounded_checksum(values, used)}
    if len(used) + missing <= (last - first) / HOUR:
        # With nights left out, days differ in length. A polar summer leaves out so few that they would pass for gaps.
        facts["season"] = 1
    return Series(
        values=values,
        channels=CHANNELS,
        time=used.index.rename(None),
        facts=facts,
        notes=(
            f"{site} comes from {SOURCE_DESCRIPTIONS[hourly.source]}.",
            f"{len(used):,} daytime hours from {first:%Y-%m-%d} to {last:%Y-%m-%d} are used; {missing:,} more in that "
            "span are missing. Windows run across nights and gaps.",
        ),
    )


def daytime_hours(station: Station, ghi: pd.Series, min_altitude: float) -> pd.DataFrame:
    """Return the features and `ghi` of every daytime hour from the first measurement to the last. A gap is NaN."""
    measured = ghi.dropna()
    if measured.empty:
        return pd.DataFrame(columns=["ghi"])
    span = pd.date_range(measured.index[0], measured.index[-1], freq=HOUR)
    features = daytime_features(station, span, min_altitude)
    return features.assign(ghi=measured.reindex(features.index))


def _rounded_checksum(values: np.ndarray, used: pd.DataFrame) -> str:
    """Return a checksum that is the same on every CPU. The computed features, whose last bits differ, are rounded."""
    features = np.round(values[:, 1:], FEATURE_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    return Series(np.column_stack([values[:, 0], features]), CHANNELS, used.index).checksum()


def _clear_ghi_after(station: Station, last: pd.Timestamp, min_altitude: float) -> float:
    """Return the clear-sky GHI of the next daytime hour, which a polar night can put months away."""
    ahead = daytime_features(station, pd.date_range(last, periods=HOURS_IN_A_LEAP_YEAR, freq=HOUR), min_altitude)
    # Row 0 is `last` itself: the answer only if the sun does not get that high again within a year.
    return float(ahead["clear_ghi"].iloc[:2].iloc[-1])


def _too_few_hours(station: Station, hourly: HourlySeries, found: int, needed: int, min_altitude: float) -> UserError:
    return UserError(
        f"{station} has {found:,} measured hours with the sun above {min_altitude:g} degrees in {hourly.path}; "
        f"{needed:,} are needed.\nLower dataset.hours or dataset.min_altitude, or build more months.\n"
        f"{how_to_build(station)}"
    )
