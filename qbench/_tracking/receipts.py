"""What this home knows of one MLflow store without opening it."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qbench import paths
from qbench._tracking.address import database_file, tracking_uri
from qbench._tracking.mlflow_run import Published
from qbench.system.atomic import write_text


class Receipts:
    def __init__(self) -> None:
        store = hashlib.sha256(tracking_uri().encode()).hexdigest()[:12]
        self._whole, self._open = paths.home() / "receipts" / store, paths.home() / "live" / store

    def keep(self, key: str, run_id: str) -> None:
        write_text(self._whole / key, run_id)

    def run_ids(self, keys: Sequence[str]) -> list[str]:
        """Those that the keys were published as. The store may have lost or deleted them since."""
        receipts = [(self._whole / key).read_text() for key in keys if (self._whole / key).is_file()]
        return [run_id for run_id in receipts if run_id.isalnum()]

    def opened(self, key: str, run_id: str) -> None:
        write_text(self._open / key, run_id)

    def closed(self, key: str) -> None:
        (self._open / key).unlink(missing_ok=True)

    def still_open(self) -> Iterator[tuple[str, str]]:
        """The keys and ids of the runs that were shown as running, by any command, and not ended."""
        for file in self._open.glob("[!.]*"):
            with suppress(OSError):
                if (run_id := file.read_text()).isalnum():
                    yield file.name, run_id

    def confirm(self, published: dict[str, Published]) -> None:
        """Note that all these are whole in the store as its file now is."""
        with suppress(OSError):
            if stamp := _stamp():
                write_text(_confirmation(list(published)), json.dumps([stamp, published]))

    def confirmed(self, keys: Sequence[str]) -> dict[str, Published] | None:
        """What `confirm` noted of just these keys, if nothing has written to the store since."""
        with suppress(OSError, ValueError):
            stamp, published = json.loads(_confirmation(keys).read_text(encoding="utf-8"))
            if stamp == _stamp():
                return {key: Published(*place) for key, place in published.items()}
        return None


def _confirmation(keys: Sequence[str]) -> Path:
    return paths.home() / "cache" / "published" / hashlib.sha256(" ".join(sorted(keys)).encode()).hexdigest()[:24]


def _stamp() -> list[object] | None:
    database = database_file()
    if database is None or database.with_name(f"{database.name}-wal").exists():
        return None
    with database.open("rb") as stream:
        header = stream.read(100).hex()  # SQLite counts its changes there
    return [str(database), database.stat().st_mtime_ns, header]
