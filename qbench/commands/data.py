"""`qbench data`: lists or fetches the datasets, or builds a solar station's series."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from qbench.config import use_folders
from qbench.config._cards import all_cards
from qbench.data.download import fetch_file, local_copy
from qbench.errors import UserError, require_known


def main(arguments: Namespace) -> int:
    """Build the station or fetch the dataset that the arguments name. If they name neither, list the datasets."""
    use_folders(getattr(arguments, "config_dir", []))
    if arguments.name == "bsrn" or arguments.station:
        print(_build_station(arguments))
    elif arguments.name:
        for file in fetched_files(arguments.name):
            print(f"verified {file}")
    else:
        _list_cards()
    return 0


def fetched_files(wanted: str) -> Iterator[Path]:
    """Fetch and check the files of one dataset card, or of `all`, and yield the path of each."""
    cards = all_cards()
    require_known("dataset card", wanted, ["all", *cards])
    for name, card in cards.items():
        if wanted in ("all", name):
            for file in card.get("files", {}):
                yield fetch_file(file)


def _list_cards() -> None:
    for name, card in all_cards().items():
        heading = name
        if files := card.get("files"):
            n_present = sum(local_copy(file) is not None for file in files)
            heading += f" ({n_present} of {len(files)} file(s) here)"
        print(f"{heading}\n  {card['title']}\n  {card['publisher']}. Terms: {card['terms']}")


def _build_station(arguments: Namespace) -> object:
    from qbench.data.solar.build import build_from_archive, build_from_folder

    if arguments.station and arguments.folder and not (arguments.start or arguments.end):
        return build_from_folder(arguments.station, arguments.folder)
    if arguments.station and arguments.start and arguments.end and not arguments.folder:
        return build_from_archive(arguments.station, arguments.start, arguments.end)
    raise UserError("Give --station CODE, and either --folder DIR or --start YYYY-MM --end YYYY-MM.")
