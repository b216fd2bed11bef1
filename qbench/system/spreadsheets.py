"""Writing CSV that is safe to open in a spreadsheet, where a user's text could be run as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any


def guarded(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula. Other cells stay as they are."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Write a header and rows as CSV, with every cell `guarded`. None becomes an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(guarded, row) for row in [header, *rows])
    return text.getvalue()
