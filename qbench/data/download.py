"""Getting the files on the dataset cards, verified by checksum: from the mirror, an earlier download or a URL."""

import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from qbench import paths
from qbench.errors import MissingData, UserError, require_known


@cache
def cards() -> dict[str, dict[str, Any]]:
    """Return every dataset card in datasets/, by name."""
    found = sorted(paths.shipped("datasets").glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in found}


def sources() -> dict[str, dict[str, Any]]:
    """Return the `url` and `sha256` of every file on a card, by file name. `url` is one address or a list of them."""
    files: dict[str, dict[str, Any]] = {}
    for card in cards().values():
        files.update(card.get("files", {}))
    return files


def local_copy(name: str) -> Path | None:
    """Find a file in the mirror or else the data folder, without verifying it."""
    for folder in (paths.data_mirror(), paths.data_folder()):
        if folder is not None and (folder / name).is_file():
            return folder / name
    return None


def fetch(name: str) -> Path:
    """Return the path of a card's file, downloaded if need be and always verified.

    With a mirror set, the network is never used. A file with the wrong checksum is refused, and never replaced.
    """
    require_known("data file", name, sources())
    source = sources()[name]
    urls = [source["url"]] if isinstance(source["url"], str) else source["url"]
    expected = source["sha256"]
    path = local_copy(name) or _download(name, urls, expected)
    with path.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if found != expected:
        raise UserError(
            f"{path} has the wrong checksum: SHA-256 {found}, expected {expected}.\n"
            f"Replace it with the file at {' or '.join(urls)}"
        )
    return path


def _download(name: str, urls: list[str], sha256: str) -> Path:
    """Download a file into the data folder, from the first URL that gives the right bytes."""
    import pooch

    destination = paths.data_folder() / name
    keep = f"save it as {destination}, or in the folder QBENCH_DATA_MIRROR names."
    if mirror := paths.data_mirror():
        raise MissingData(f"{name} is not in the mirror {mirror}.\nDownload {' or '.join(urls)}\nand {keep}")
    if os.path.lexists(destination):  # such as a link to a disk that is not mounted, which pooch would replace
        raise UserError(f"{destination} is a folder or a broken link, and qbench did not make it. Mend it or move it.")
    pooch.get_logger().setLevel("WARNING")
    faults = []
    unreached = []
    for url in urls:
        try:
            return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=name, path=paths.data_folder()))
        except OSError as error:
            faults.append(f"Could not download {name} from {url} ({type(error).__name__}).")
            unreached.append(url)
        except ValueError:
            faults.append(f"The download of {url} has the wrong checksum and was discarded.")
    if unreached:
        raise MissingData("\n".join([*faults, f"Download {' or '.join(unreached)}", f"and {keep}"]))
    raise UserError("\n".join(faults))
