"""Tells whether a table's folder is what rendering it again would give. Drawing it takes longer than all else."""

from collections.abc import Iterable
from pathlib import Path

from qbench import paths
from qbench._tables.plan import Plan
from qbench._tables.request import Request
from qbench.system.atomic import write_text
from qbench.system.sources import checksum, named_modules, package_stamp, user_code


class RenderCache:
    """Remembers what a table's folder was rendered from: the request, the runs, and the code that draws it."""

    def __init__(self, request: Request, plan: Plan, run_ids: dict[str, str]) -> None:
        self.folder = paths.home() / "tables" / request.folder_name
        self._file = paths.home() / "cache" / "tables" / request.folder_name
        evidence_folders = {record.folder.parent for record in plan.from_evidence.values()}
        self._sources = {
            "request": repr(request),
            "skipped": repr(plan.skipped),
            "failures": {key: failure.message for key, failure in plan.failures.items()},
            "runs": [(job.key, run_ids.get(job.key)) for job in plan.all_jobs],
            "results": _stamps(job.folder / "result.json" for job in plan.own_jobs if job.is_finished),
            "metric_problems": [repr(plan.metric_values(job.key).problems) for job in plan.all_jobs],
            "added_metrics": {key: record.result["added_metrics"] for key, record in plan.with_metrics.items()},
            "from_evidence": sorted(plan.from_evidence),
            "evidence": _stamps(file for folder in evidence_folders for file in folder.iterdir()),
            "qbench": package_stamp(),
            "figure_code": user_code(named_modules(request.table.figures)).digests,
        }

    def holds(self) -> bool:
        """Tell whether the folder was rendered from just these sources, and has not been touched since."""
        try:
            return self._file.read_text(encoding="utf-8") == self._digest()
        except OSError:
            return False

    def note(self) -> None:
        """Record that the folder has just been rendered."""
        write_text(self._file, self._digest())

    def _digest(self) -> str:
        return checksum({**self._sources, "folder": _stamps(self.folder.iterdir())})


def _stamps(files: Iterable[Path]) -> list[tuple[str, int, int]]:
    statuses = {file: file.lstat() for file in files}
    return sorted((file.name, status.st_size, status.st_mtime_ns) for file, status in statuses.items())
