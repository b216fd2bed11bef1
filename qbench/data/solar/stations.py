"""The ground stations that the `bsrn` dataset card lists."""

from dataclasses import dataclass

from qbench.data.download import cards
from qbench.errors import require_known


@dataclass(frozen=True)
class Station:
    """A ground station, placed in degrees north, degrees east and metres above the sea.

    `koppen` is its climate class, and `in_paper` marks the QFT-kernel paper's 30 stations.
    """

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
    """Return every station by its code: the paper's first, in its order."""
    return {code: Station(code, **fields) for code, fields in cards()["bsrn"]["stations"].items()}


def find_station(code: str) -> Station:
    """Find a station by its code or by its code in the BSRN archive, in upper or lower case."""
    known = stations()
    wanted = str(code).strip().upper()
    by_archive_code = {archive_code(station): station.code for station in known.values()}
    wanted = by_archive_code.get(wanted, wanted)
    require_known("station", wanted, sorted(known))
    return known[wanted]


def archive_code(station: Station) -> str:
    """Return the station's code in the BSRN archive, which for a few stations is not the usual one."""
    return cards()["bsrn"]["archive_codes"].get(station.code, station.code)


def example_year(station: Station) -> int:
    """Return a whole year in which the station was open, to suggest in a message."""
    years = cards()["bsrn"]["example_years"]
    return years.get(station.code, years["others"])
