"""The record of how a file was read, which the reader fills in as it goes."""

from dataclasses import dataclass, field
from typing import Any

from qbench.system.moves import moved_names

FACTS = ("rows_read", "rows_kept", "missing_cells", "sentinel_cells", "repeated_rows", "gaps", "rows_filled")


@dataclass
class ReaderReport:
    """Collects what the reader has to tell the user. It becomes the series' `notes` and `facts`.

    `form` holds phrases on the file's format, such as "gzip" and "header on row 2". `notes` are sentences on what was
    assumed or repaired, and `left_out` those on series that could not be read. `facts` are logged with a run.
    `first_overlong` is the first row that has more cells than the table, with the message that refuses it.
    """

    form: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(FACTS, 0))
    first_overlong: tuple[int, str] | None = None

    def warn(self, sentence: str) -> None:
        """Record a reason not to trust results from this data, which is shown beside them."""
        self.facts.setdefault("warnings", []).append(sentence)


__getattr__ = moved_names(__name__)
