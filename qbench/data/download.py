"""Getting the files on the dataset cards, verified by checksum: from the mirror, an earlier download or a URL."""

import hashlib
import os
from pathlib import Path
from typing import Any

from qbench import paths
from qbench.config._cards import all_cards, shipped_cards
from qbench.errors import MissingData, UserError, require_known
from qbench.system._opened_files import count_as_read


def cards() -> dict[str, dict[str, Any]]:
    """Return qbench's own dataset cards, by name."""
    return shipped_cards()


def sources() -> dict[str, dict[str, Any]]:
    """Return the `url` and `sha256` of every file on those cards, by name. `url` is one address or a list of them."""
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


def fetch_file(name: str) -> Path:
    """Return the path of a file that a dataset card lists, downloaded if need be and checked against its SHA-256.

    The card may be qbench's, or your own in `cards/` of a `--config-dir` folder. With `QBENCH_DATA_MIRROR` set, the
    network is never used. If a model calls this, the file is part of its run's key.

    Example:
        def load():
            frame = pd.read_csv(qbench.fetch_file("prices.csv"))
            return qbench.Series(frame[["close"]].to_numpy(), ("close",))
    """
    listed = {file: source for card in all_cards().values() for file, source in card.get("files", {}).items()}
    if name not in listed:
        raise UserError(
            f"No dataset card lists the file {name!r}. Write a card as cards/NAME.yaml in a folder, and name that "
            f"folder with --config-dir, or with config_dirs in Python. The cards list: {', '.join(listed)}."
        )
    path = _verified_copy(name, listed[name])
    count_as_read(path)
    return path


def fetch(name: str) -> Path:
    """Return the path of a file on one of qbench's own cards, downloaded if need be and always verified."""
    require_known("data file", name, sources())
    return _verified_copy(name, sources()[name])


def _verified_copy(name: str, source: dict[str, Any]) -> Path:
    """Find or download a file. One with the wrong checksum is refused, and never replaced."""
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
