"""Takes a table's runs from exported evidence in place of training them, for `qbench reproduce --from`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from qbench._evidence.run_checks import inconsistencies
from qbench._evidence.same_data import has_same_data
from qbench._report.summary import Summary
from qbench._runs.job import Job
from qbench._runs.key import effective_config, key_of, named_code, revisions
from qbench._runs.legacy_keys import legacy_code_checksums
from qbench._runs.narrow_revisions.of_outside_inputs import are_same_revisions
from qbench._runs.planner import Planner
from qbench._runs.traits import edited_late_files
from qbench._tables.evidence_file import FILE_NAME, Evidence, RecordedRun, damage_named, read_evidence
from qbench._tables.plan import Plan
from qbench._tables.spec import Hardware, TableSpec
from qbench.errors import UserError
from qbench.system.sources import user_code


class EvidenceFolder:
    """The runs in a folder of exported tables, or in one table's folder.

    Tables share runs, so every table there is searched, but the one named `table_folder` first. Each is read only
    when the ones before it lack a run. With no `root`, there are no runs.
    """

    def __init__(self, root: Path | None, table_folder: str, planner: Planner) -> None:
        self._planner = planner
        files = _evidence_files(root) if root else []
        self._unread = sorted(files, key=lambda file: file.parent.name != table_folder)
        self._read: dict[Path, Evidence] = {}
        self._runs: dict[str, list[RecordedRun]] = {}

    def find(self, job: Job) -> RecordedRun | None:
        """Return a run with the job's config, data and code, or None. Raises `UserError` if it is inconsistent."""
        if not (self._unread or self._runs):
            return None
        wanted = _config_key(effective_config(job.config))
        while True:
            for record in self._runs.get(wanted, []):
                if self._is_same_run(record, job):
                    _require_consistent(record)
                    return record
            if not self._unread:
                return None
            self._read_next()

    def figure(self, table: TableSpec, plan: Plan, name: str) -> Path | None:
        """Return the exported image of a figure, from a table that gave some of the plan's runs and drew it alike."""
        for file, _ in Counter(record.folder for record in plan.from_evidence.values()).most_common():
            image = file.with_name(f"{name}.png")
            is_alike = self._read[file].request.table.figures.get(name) == table.figures[name]
            if is_alike and image.is_file() and not image.is_symlink():
                return image
        return None

    def hardware_study(self, job: Job, wanted: Hardware) -> dict[str, Any]:
        """Return the exported study of shots and noise on a job's run. Raises `UserError` if there is none."""
        for record in self._runs[_config_key(effective_config(job.config))]:
            exported = replace(wanted, model=record.run.row, setting=record.run.setting)
            if self._is_same_run(record, job) and exported in self._read[record.folder].request.table.hardware:
                for study in Summary.load(record.folder.with_name("table.json")).hardware:
                    if (study["model"], study["setting"]) == (exported.model, exported.setting):
                        return study
        raise UserError("its run was taken from evidence, which has no weights, and no such study was exported.")

    def _is_same_run(self, record: RecordedRun, job: Job) -> bool:
        series, checksum = self._planner.series(job.config.dataset)
        with damage_named(record.folder):
            return has_same_data(record.result, series, checksum) and _has_same_code(record, job)

    def _read_next(self) -> None:
        file = self._unread.pop(0)
        self._read[file] = read_evidence(file)
        with damage_named(file):
            for record in self._read[file].records:
                self._runs.setdefault(_config_key(record.run.config), []).append(record)


def _evidence_files(root: Path) -> list[Path]:
    if not root.is_dir():
        raise UserError(f"--from {root} is not a folder.")
    files = [file for file in (root / FILE_NAME, *sorted(root.glob(f"[!.]*/{FILE_NAME}"))) if file.is_file()]
    if not files:
        raise UserError(f"There is no evidence in {root}. `qbench export FOLDER` writes tables with theirs.")
    return files


def _config_key(effective: dict[str, Any]) -> str:
    """Return a key for a config alone. Data and code are compared apart, as older evidence describes them otherwise."""
    return key_of(effective, "", "")


def _has_same_code(record: RecordedRun, job: Job) -> bool:
    if edited_late_files(record.result):
        return False
    if not are_same_revisions(record.result.get("narrow_revisions", {}), job.narrow_revisions):
        return False
    if "revisions" in record.result:
        return record.result["code_checksum"] == job.code_checksum
    # It was made before there were revisions, so by revision 1 of everything.
    if user_code(named_code(job.config)).digests:
        return record.result["code_checksum"] in legacy_code_checksums(job.config)
    return set(revisions(job.config).values()) == {1}


def _require_consistent(record: RecordedRun) -> None:
    with damage_named(record.folder):
        fault = next(inconsistencies(record), None)
    if fault:
        raise UserError(f"{fault} Nothing was trained. `qbench verify` lists every difference.")
