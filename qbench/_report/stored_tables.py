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
    by_name = {table.folder.name: table for table in every_stored_table(own, fallbacks)}
    return sorted(by_name.values(), key=lambda table: reading_order(table.summary))


def every_stored_table(own: Path, fallbacks: Sequence[Path]) -> list[StoredTable]:
    """Load the tables in `fallbacks` and then in `own`, even if they share names. Raises `UserError` for none."""
    for root in fallbacks:
        if not root.is_dir():
            raise UserError(f"--fallback {root} is not a folder.")
    tables = []
    for root in {folder.resolve(): folder for folder in [*fallbacks, own]}.values():
        for file in sorted(root.glob("[!.]*/table.json")):
            tables.append(StoredTable(Summary.load(file), file.parent, is_fallback=root != own))
    if not tables:
        raise UserError(f"There are no tables in {own} yet. Make one with `qbench reproduce mackey-glass`.")
    return tables


def reading_order(summary: Summary) -> tuple[object, ...]:
    """Return a sort key: papers' tables first, within a paper those with claims, and its own protocol before others."""
    return not summary.paper, summary.paper, not summary.claims, summary.name, summary.protocol != "paper"
