"""Reading dataset cards: qbench's own in datasets/, and the user's in `cards/` of a `--config-dir` folder.

A card says where a dataset comes from and on what terms, and gives the URL and the SHA-256 of each of its files.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench.config.folders import folders_in_use
from qbench.errors import UserError

Card = dict[str, Any]

FOLDER = "cards"
TEXT_KEYS = ("title", "publisher", "terms")
URL_SCHEMES = ("https://", "http://", "ftp://")


@cache
def shipped_cards() -> dict[str, Card]:
    """Return every dataset card in datasets/, by name."""
    found = sorted(paths.shipped("datasets").glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in found}


def own_card_files() -> dict[str, Path]:
    """Return the files of the user's cards, by name. Of two with one name the first counts, as with configs."""
    found: dict[str, Path] = {}
    for folder in folders_in_use():
        for file in sorted((folder / FOLDER).glob("[!.]*.yaml")):
            found.setdefault(file.stem, file)
    return found


def all_cards() -> dict[str, Card]:
    """Return qbench's cards and the user's, by name. Raises `UserError` for a mistake in one of the user's."""
    cards = dict(shipped_cards())
    for name, file in own_card_files().items():
        try:
            if name in (*cards, "all"):
                raise UserError(f"qbench already uses the name {name!r}. Rename the card.")
            card = _read(file)
            _require_distinct_files(card, cards)
        except UserError as error:
            raise UserError(f"In the card {file}: {error}") from error
        cards[name] = card
    return cards


def _read(file: Path) -> Card:
    try:
        # This loader keeps every value as text, even a checksum that has only digits.
        card = yaml.load(file.read_bytes(), yaml.BaseLoader)
    except (yaml.YAMLError, OSError) as error:
        raise UserError(f"it cannot be read as YAML: {' '.join(str(error).split())}") from error
    for key in TEXT_KEYS:
        if not (isinstance(card, dict) and isinstance(card.get(key), str) and card[key]):
            raise UserError(f"it needs a line `{key}: ...`. Every card has {', '.join(TEXT_KEYS)}.")
    files = card.get("files") or {}
    if not isinstance(files, dict):
        raise UserError("`files` must have an entry for each file, as in `prices.csv: {url: ..., sha256: ...}`.")
    return card | {"files": {name: _checked_source(name, source) for name, source in files.items()}}


def _checked_source(name: str, source: Any) -> dict[str, Any]:
    """Return the `url` and `sha256` of one file on a card, or refuse them."""
    if not name or name.startswith(".") or re.search(r"[/\\:]", name):
        raise UserError(f"{name!r} must be a plain file name, with no folder, since the download is saved under it.")
    if not (isinstance(source, dict) and {"url", "sha256"} <= source.keys()):
        raise UserError(f"{name} needs a `url` and a `sha256`.")
    urls = source["url"] if isinstance(source["url"], list) else [source["url"]]
    if not (urls and all(str(url).startswith(URL_SCHEMES) for url in urls)):
        raise UserError(
            f"the url of {name} must start with {' or '.join(URL_SCHEMES)}, and may be a list of such addresses. "
            "To read a file that you already have, use dataset=file."
        )
    sha256 = str(source["sha256"]).lower()
    if not re.fullmatch("[0-9a-f]{64}", sha256):
        raise UserError(f"the sha256 of {name} must be the 64 hexadecimal digits that `sha256sum {name}` prints.")
    return {"url": urls, "sha256": sha256}


def _require_distinct_files(card: Card, others: dict[str, Card]) -> None:
    """Refuse a file that another card has with other contents, since all downloads share one folder."""
    for name, source in card["files"].items():
        for other_name, other in others.items():
            if other.get("files", {}).get(name, source)["sha256"] != source["sha256"]:
                raise UserError(f"the card {other_name} has another file called {name}. Give yours another name.")
