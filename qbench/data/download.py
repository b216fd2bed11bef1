"""Checksummed files, from the offline mirror, an earlier download or their URL."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench.errors import MissingData, UserError, require_known


@cache
def cards() -> dict[str, dict[str, Any]]:
    """Every dataset card, by name."""
    found = sorted(paths.shipped("datasets").glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in found}


def sources() -> dict[str, dict[str, str]]:
    """The `url` and `sha256` of every file on a card, by file name."""
    return {name: source for card in cards().values() for name, source in card.get("files", {}).items()}


def local_copy(name: str) -> Path | None:
    """The file in the mirror or the data folder, not yet verified."""
    folders = [folder for folder in (paths.data_mirror(), paths.data_folder()) if folder]
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def fetch(name: str) -> Path:
    """The verified file. With a mirror set, the network is never used."""
    require_known("data file", name, sources())
    url, expected = sources()[name]["url"], sources()[name]["sha256"]
    path = local_copy(name) or _download(name, url, expected)
    with path.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if found != expected:
        raise UserError(
            f"{path} has the wrong checksum: SHA-256 {found}, expected {expected}.\nReplace it with the file at {url}"
        )
    return path


def _download(name: str, url: str, sha256: str) -> Path:
    import pooch

    advice = f"Download {url}\nand save it as {paths.data_folder() / name}, or in the folder QBENCH_DATA_MIRROR names."
    if mirror := paths.data_mirror():
        raise MissingData(f"{name} is not in the mirror {mirror}.\n{advice}")
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=name, path=paths.data_folder()))
    except ValueError as error:
        raise UserError(f"The download of {url} has the wrong checksum and was discarded.") from error
    except OSError as error:
        raise MissingData(f"Could not download {name} ({type(error).__name__}).\n{advice}") from error
