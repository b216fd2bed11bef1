"""Solar geometry and clear-sky irradiance at a station."""

import pandas as pd

from qbench.data.solar.hourly import HOUR
from qbench.data.solar.stations import Station


def geometric_altitude(station: Station, times: pd.DatetimeIndex) -> pd.Series:
    """Compute the sun's degrees above the horizon, without refraction."""
    from pvlib.solarposition import get_solarposition

    return get_solarposition(times, station.latitude, station.longitude, station.elevation)["elevation"]


def daytime_features(station: Station, hour_starts: pd.DatetimeIndex, min_altitude: float) -> pd.DataFrame:
    """Compute the sun's position and the clear-sky irradiance at mid-hour, for the hours that are daytime.

    An hour is daytime if the sun is then above `min_altitude` degrees. The rows are labelled by `hour_starts`.
    """
    from pvlib.location import Location
    from pvlib.solarposition import hour_angle

    middles = hour_starts + HOUR / 2
    site = Location(station.latitude, station.longitude, altitude=station.elevation)
    position = site.get_solarposition(middles)
    clear = site.get_clearsky(middles, model="ineichen", solar_position=position)
    angle = hour_angle(middles, station.longitude, position["equation_of_time"].to_numpy())
    features = pd.DataFrame(
        {
            # pvlib counts from midnight UTC, which jumps by 360 degrees in daylight far from Greenwich.
            "hour_angle": (angle + 180) % 360 - 180,
            "solar_altitude": position["apparent_elevation"],
            "clear_dni": clear["dni"],
            "clear_ghi": clear["ghi"],
            "clear_dhi": clear["dhi"],
        },
        index=middles,
    ).set_axis(hour_starts)
    return features[features["solar_altitude"] > min_altitude]
