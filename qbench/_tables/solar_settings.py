"""The solar tables' settings: one for each station that is present."""

from qbench._tables.spec import Setting
from qbench.data.solar.load import available_stations
from qbench.data.solar.open_files import INMET_FILES
from qbench.data.solar.stations import Station, stations
from qbench.errors import MissingData

HOW_TO_GET_MORE = (
    "Build more with `qbench data bsrn --station CODE --folder DIR` from files you have downloaded, or with "
    "`--start YYYY-MM --end YYYY-MM` and a free BSRN account in BSRN_USERNAME and BSRN_PASSWORD."
)


def station_settings() -> tuple[list[Setting], list[str]]:
    known = stations()
    present = sorted((known[code] for code in available_stations()), key=lambda station: (station.koppen, station.code))
    if not present:
        raise MissingData(f"no solar station is present in the mirror or the data folder. {HOW_TO_GET_MORE}")
    settings = [
        Setting(f"station={s.code}", [f"dataset.station={s.code}"], _label(s), f"class={s.koppen[0]}") for s in present
    ]
    covered = [station.code for station in present if station.in_paper]
    in_paper = sum(station.in_paper for station in known.values())
    coverage = f"{len(present)} station(s), {len(covered)} of them among the paper's {in_paper} ({', '.join(covered)})."
    outside = [str(station) for station in present if station.code in INMET_FILES]
    weather_stations = f"Weather stations outside the paper's {in_paper}, with other instruments: {', '.join(outside)}."
    return settings, [f"{coverage} {HOW_TO_GET_MORE}", *[weather_stations] * bool(outside)]


def _label(station: Station) -> str:
    return f"{station.code} ({station.koppen}{', weather station' * (station.code in INMET_FILES)})"
