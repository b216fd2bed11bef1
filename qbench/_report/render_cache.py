"""Whether a table's folder is what rendering it again would give. Drawing it takes longer than all else."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qbench import paths
from qbench._tables.plan import Plan
from qbench._tables.request import Request
from qbench.system.atomic import write_text
from qbench.system.sources import is_shipped, named_modules, package_stamp, user_code


class Freshness:
    def __init__(self, request: Request, plan: Plan, run_ids: dict[str, str]) -> None:
        self.folder = paths.home() / "tables" / request.folder_name
        self._note = paths.home() / "cache" / "tables" / request.folder_name
        own_code = [module for module in named_modules(request.table.figures) if not is_shipped(module)]
        self._sources = [
            repr(request),
            repr(plan.skipped),
            [(job.key, run_ids.get(job.key)) for job in plan.all_jobs],
            _stamps(job.folder / "result.json" for job in plan.all_jobs if job.is_finished),
            package_stamp(),
            user_code(own_code).digests,
        ]

    def holds(self) -> bool:
        with suppress(OSError):
            return self._note.read_text(encoding="utf-8") == self._digest()
        return False

    def note(self) -> None:
        write_text(self._note, self._digest())

    def _digest(self) -> str:
        return hashlib.sha256(json.dumps([self._sources, _stamps(self.folder.iterdir())]).encode()).hexdigest()


def _stamps(files: Iterable[Path]) -> list[tuple[str, int, int]]:
    return [(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in sorted(files)]
