"""The solar tables' settings: one for each station that is present."""

from qbench._tables.spec import Setting
from qbench.data.solar.load import available_stations
from qbench.data.solar.open_files import WEATHER_STATION_FILES
from qbench.data.solar.stations import Station, stations
from qbench.errors import MissingData

HOW_TO_GET_MORE = (
    "Build more with `qbench data bsrn --station CODE --folder DIR` from files you have downloaded, or with "
    "`--start YYYY-MM --end YYYY-MM` and a free BSRN account in BSRN_USERNAME and BSRN_PASSWORD."
)


def station_settings() -> tuple[list[Setting], list[str]]:
    """Return a setting for each station on this machine, grouped by climate class, and notes on what they cover."""
    known = stations()
    present = sorted((known[code] for code in available_stations()), key=lambda station: (station.koppen, station.code))
    if not present:
        raise MissingData(f"no solar station is present in the mirror or the data folder. {HOW_TO_GET_MORE}")
    covered = [station.code for station in present if station.in_paper]
    in_paper = sum(station.in_paper for station in known.values())
    coverage = f"{len(present)} station(s), {len(covered)} of them among the paper's {in_paper} ({', '.join(covered)})."
    notes = [f"{coverage} {HOW_TO_GET_MORE}"]
    outside = [str(station) for station in present if station.code in WEATHER_STATION_FILES]
    if outside:
        notes.append(f"Weather stations outside the paper's {in_paper}, with other instruments: {', '.join(outside)}.")
    return [_setting(station) for station in present], notes


def _setting(station: Station) -> Setting:
    remark = ", weather station" if station.code in WEATHER_STATION_FILES else ""
    return Setting(
        name=f"station={station.code}",
        overrides=[f"dataset.station={station.code}"],
        label=f"{station.code} ({station.koppen}{remark})",
        group=f"class={station.koppen[0]}",
    )
