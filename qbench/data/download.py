"""Checksummed files, from the offline mirror, an earlier download or one of their URLs."""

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


def sources() -> dict[str, dict[str, Any]]:
    """The `url` and `sha256` of every file on a card, by file name. `url` is one address or a list of them."""
    return {name: source for card in cards().values() for name, source in card.get("files", {}).items()}


def local_copy(name: str) -> Path | None:
    """The file in the mirror or the data folder, not yet verified."""
    folders = [folder for folder in (paths.data_mirror(), paths.data_folder()) if folder]
    return next((folder / name for folder in folders if (folder / name).is_file()), None)


def fetch(name: str) -> Path:
    """The verified file. With a mirror set, the network is never used."""
    require_known("data file", name, sources())
    source = sources()[name]
    urls, expected = [source["url"]] if isinstance(source["url"], str) else source["url"], source["sha256"]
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
    """From the first URL that gives the right bytes."""
    import pooch

    keep = f"save it as {paths.data_folder() / name}, or in the folder QBENCH_DATA_MIRROR names."
    if mirror := paths.data_mirror():
        raise MissingData(f"{name} is not in the mirror {mirror}.\nDownload {' or '.join(urls)}\nand {keep}")
    pooch.get_logger().setLevel("WARNING")
    faults, unreached = [], []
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
