"""Copies rendered tables, with their evidence and claims, to a folder that can be committed or shipped."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from qbench._report.claims_by_protocol import ClaimRow, claim_rows
from qbench._report.stored_tables import reading_order
from qbench._report.summary import Summary
from qbench._report.table_ownership import RUN_IDS, stored_table_files, table_output
from qbench.errors import UserError
from qbench.system._folder_swap import FolderSwap
from qbench.system._output_folder import OutputFolder, locked_folder
from qbench.system.spreadsheets import csv_text

CLAIMS = "claims.csv"


def export_tables(sources: Sequence[Path], destination: Path) -> None:
    """Copy these tables' folders into `destination`, and write a claims.csv for all the tables that it then holds.

    Each replaces the table of its name there in one step, and files that the user added are kept. If a file of the
    user's is in the way, this raises `UserError` and changes nothing.
    """
    for source in sources:
        if (destination / source.name).resolve() == source.resolve():
            raise UserError(f"{destination} is where the tables are rendered. Name another folder.")
    claims_output = OutputFolder(destination, "claims", _claims_of_an_earlier_release)
    claims_output.require_free([CLAIMS])
    destination.mkdir(parents=True, exist_ok=True)
    swaps = [FolderSwap(table_output(destination / source.name)) for source in sources]
    # All the slow work comes before the first change, so that a kill all but never falls between two changes.
    with locked_folder(destination):
        try:
            for source, swap in zip(sources, swaps, strict=True):
                swap.prepare(_exported_files(source))
            claims = _claims_csv([*_table_folders(destination), *sources])
            claims_output.write_manifest(claims_output.own_files())  # it cannot be recognised once the tables change
            for swap in swaps:
                swap.commit()
            claims_output.write_unlocked({CLAIMS: claims})
        finally:
            for swap in swaps:
                swap.clean_up()


def _exported_files(source: Path) -> dict[str, bytes]:
    """Read a rendered table's own files. The run ids mean nothing outside this store, and are left out."""
    files = stored_table_files(source, Summary.load(source / "table.json"))
    return {name: contents for name, contents in files.items() if name != RUN_IDS}


def _table_folders(root: Path) -> list[Path]:
    return [file.parent for file in root.glob("[!.]*/table.json")]


def _claims_csv(folders: Sequence[Path]) -> bytes:
    """Return claims.csv for these tables. Of two folders with one name, the later counts."""
    by_name = {folder.name: folder for folder in folders}
    summaries = sorted((Summary.load(folder / "table.json") for folder in by_name.values()), key=reading_order)
    return csv_text(ClaimRow._fields, claim_rows(summaries)).encode()


def _claims_of_an_earlier_release(root: Path) -> Iterable[str]:
    """Name claims.csv if it is just what the tables beside it give, with or without the column added last."""
    if not ((root / CLAIMS).is_file() and _table_folders(root)):
        return []
    found, expected = (root / CLAIMS).read_bytes(), _claims_csv(_table_folders(root))
    first_release = expected.replace(b",across_readings\n", b"\n").replace(b",\n", b"\n")
    return [CLAIMS] if found in (expected, first_release) else []
