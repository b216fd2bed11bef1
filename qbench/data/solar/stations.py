"""The stations on the `bsrn` card."""

from dataclasses import dataclass

from qbench.data.download import cards
from qbench.errors import require_known


@dataclass(frozen=True)
class Station:
    """Degrees north, degrees east and metres. `in_paper` marks the QFT-kernel paper's 30 stations."""

    code: str
    name: str
    latitude: float
    longitude: float
    elevation: float
    koppen: str
    in_paper: bool

    def __str__(self) -> str:
        return f"{self.code} ({self.name})"


def stations() -> dict[str, Station]:
    """Every station by code: the paper's first, in its order."""
    return {code: Station(code, **fields) for code, fields in cards()["bsrn"]["stations"].items()}


def find_station(code: str) -> Station:
    """The station with this code or this code in the BSRN archive, in any case."""
    known = stations()
    wanted = str(code).strip().upper()
    wanted = {archive_code(station): station.code for station in known.values()}.get(wanted, wanted)
    require_known("station", wanted, sorted(known))
    return known[wanted]


def archive_code(station: Station) -> str:
    return cards()["bsrn"]["archive_codes"].get(station.code, station.code)


def example_year(station: Station) -> int:
    """A whole year in which the station was open."""
    years = cards()["bsrn"]["example_years"]
    return years.get(station.code, years["others"])
