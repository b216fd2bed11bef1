"""Finds the rendered tables in a folder, and puts them in reading order."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qbench._report.summary import Summary
from qbench.errors import UserError


class StoredTable(NamedTuple):
    """A rendered table and its folder. It is a fallback if it came from outside the user's own store."""

    summary: Summary
    folder: Path
    is_fallback: bool


def stored_tables(own: Path, fallbacks: Sequence[Path] = ()) -> list[StoredTable]:
    """Load the tables in the folder `own`, and from `fallbacks` those that it lacks. Raises `UserError` for none."""
    for root in fallbacks:
        if not root.is_dir():
            raise UserError(f"--fallback {root} is not a folder.")
    files = {}
    for root in [*fallbacks, own]:
        for file in root.glob("[!.]*/table.json"):
            files[file.parent.name] = file
    if not files:
        raise UserError(f"There are no tables in {own} yet. Make one with `qbench reproduce mackey-glass`.")
    tables = [StoredTable(Summary.load(file), file.parent, file.parent.parent != own) for file in files.values()]
    return sorted(tables, key=lambda table: reading_order(table.summary))


def reading_order(summary: Summary) -> tuple[object, ...]:
    """Return a sort key: papers' tables first, within a paper those with claims, and its own protocol before others."""
    return not summary.paper, summary.paper, not summary.claims, summary.name, summary.protocol != "paper"
