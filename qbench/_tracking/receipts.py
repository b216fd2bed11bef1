"""Small files in the home that remember what was published to an MLflow store, so that it need not be searched."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qbench import paths
from qbench._tracking.address import database_file, tracking_uri
from qbench._tracking.mlflow_run import Published
from qbench.system.atomic import write_text

# The folders of the home that hold receipts: for runs that are published whole, and for those shown as running.
WHOLE, OPEN = "receipts", "live"
SQLITE_HEADER_BYTES = 100


class Receipts:
    """What this home knows of the current store without opening it. Each receipt is named for a key."""

    def __init__(self) -> None:
        self._whole = _folder(paths.home(), WHOLE, tracking_uri())
        self._open = _folder(paths.home(), OPEN, tracking_uri())

    def keep(self, key: str, run_id: str) -> None:
        """Note that a key is published whole, as this MLflow run."""
        write_text(self._whole / key, run_id)

    def run_ids(self, keys: Sequence[str]) -> list[str]:
        """Return the ids that these keys were published as. The store may have lost or deleted them since."""
        receipts = [(self._whole / key).read_text() for key in keys if (self._whole / key).is_file()]
        return [run_id for run_id in receipts if run_id.isalnum()]

    def opened(self, key: str, run_id: str) -> None:
        """Note that a key is shown as running, so that a later command can end its run if this one is killed."""
        write_text(self._open / key, run_id)

    def closed(self, key: str) -> None:
        """Note that a key is no longer shown as running."""
        (self._open / key).unlink(missing_ok=True)

    def still_open(self) -> Iterator[tuple[str, str]]:
        """Yield the key and id of each run that any command has shown as running, and not ended."""
        for file in self._open.glob("[!.]*"):
            with suppress(OSError):  # its command has just ended it
                run_id = file.read_text()
                if run_id.isalnum():
                    yield file.name, run_id

    def confirm(self, published: dict[str, Published]) -> None:
        """Note that all these are whole in the store as its file now is."""
        with suppress(OSError):
            if stamp := _store_stamp():
                write_text(_confirmation(list(published)), json.dumps([stamp, published]))

    def confirmed(self, keys: Sequence[str]) -> dict[str, Published] | None:
        """Return what `confirm` noted of just these keys, if nothing has written to the store since."""
        with suppress(OSError, ValueError):
            stamp, published = json.loads(_confirmation(keys).read_text(encoding="utf-8"))
            if stamp == _store_stamp():
                return {key: Published(*place) for key, place in published.items()}
        return None


def has_receipts(home: Path, store_uri: str) -> bool:
    """Tell whether a home has ever published to the store at this URI. One that cannot be read may have."""
    try:
        return _folder(home, WHOLE, store_uri).is_dir() or _folder(home, OPEN, store_uri).is_dir()
    except PermissionError:
        return True


def take_over_receipts(earlier_uri: str) -> None:
    """Make this home's receipts for a store's earlier URI count for its present one."""
    for kind in (WHOLE, OPEN):
        earlier = _folder(paths.home(), kind, earlier_uri)
        present = _folder(paths.home(), kind, tracking_uri())
        if earlier.is_dir():
            present.mkdir(exist_ok=True)
            for receipt in list(earlier.iterdir()):
                receipt.replace(present / receipt.name)
            earlier.rmdir()


def _folder(home: Path, kind: str, store_uri: str) -> Path:
    return home / kind / hashlib.sha256(store_uri.encode()).hexdigest()[:12]


def _confirmation(keys: Sequence[str]) -> Path:
    return paths.home() / "cache" / "published" / hashlib.sha256(" ".join(sorted(keys)).encode()).hexdigest()[:24]


def _store_stamp() -> list[object] | None:
    """Return a value that changes with every write to the store, or None if there is no cheap way to tell.

    SQLite counts its changes in the file's header, unless it has a write-ahead log.
    """
    database = database_file()
    if database is None or database.with_name(f"{database.name}-wal").exists():
        return None
    with database.open("rb") as stream:
        header = stream.read(SQLITE_HEADER_BYTES).hex()
    return [str(database), database.stat().st_mtime_ns, header]
