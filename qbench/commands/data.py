"""`qbench data`."""

from argparse import Namespace

from qbench.data.download import cards, fetch, local_copy
from qbench.errors import UserError, require_known


def main(arguments: Namespace) -> int:
    if arguments.name == "bsrn" or arguments.station:
        print(_build_station(arguments))
    elif arguments.name:
        require_known("dataset card", arguments.name, ["all", *cards()])
        for name, card in cards().items():
            for file in card.get("files", {}) if arguments.name in ("all", name) else ():
                print(f"verified {fetch(file)}")
    else:
        for name, card in cards().items():
            files = card.get("files", {})
            present = f" ({sum(local_copy(file) is not None for file in files)} of {len(files)} file(s) here)"
            print(f"{name}{present if files else ''}\n  {card['title']}\n  {card['publisher']}. Terms: {card['terms']}")
    return 0


def _build_station(arguments: Namespace) -> object:
    from qbench.data.solar.build import build_from_archive, build_from_folder

    if arguments.station and arguments.folder and not (arguments.start or arguments.end):
        return build_from_folder(arguments.station, arguments.folder)
    if arguments.station and arguments.start and arguments.end and not arguments.folder:
        return build_from_archive(arguments.station, arguments.start, arguments.end)
    raise UserError("Give --station CODE, and either --folder DIR or --start YYYY-MM --end YYYY-MM.")
