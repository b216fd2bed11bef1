"""A table's evidence: all that its cells, tests and claims are computed from, and neither data nor weights.

The zip holds `evidence.json`, `window_losses.npy` and their checksum. Reading it runs no code that it names.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qbench._runs.folder import Record
from qbench._runs.key import effective_config
from qbench._tables.plan import Place, Plan
from qbench._tables.request import Request
from qbench._tables.results import Results, as_recorded
from qbench._tables.spec import check_table
from qbench._tracking.job_to_mlflow import thinned
from qbench.errors import UserError, require_readable
from qbench.system._credentials import without_credentials
from qbench.system.atomic import atomic_file

FORMAT_VERSION = 1
FILE_NAME = "evidence.zip"
MEMBERS = ("evidence.json", "window_losses.npy")
CURVE_POINTS, CURVE_DIGITS = 40, 4
LARGEST_MEMBER = 2e9


@dataclass
class Run:
    """`result` is its result.json, and it has the next `n_losses` of the window losses."""

    row: str
    setting: str
    config: dict[str, Any]
    result: dict[str, Any]
    curve: dict[int, dict[str, float]]
    n_losses: int


@dataclass
class Contents:
    request: Request
    runs: list[Run]


@dataclass(frozen=True)
class RecordedRun(Record):
    """A run as its evidence has it."""

    run: Run = field(kw_only=True)
    losses: np.ndarray = field(kw_only=True)

    @cached_property
    def result(self) -> dict[str, Any]:
        return self.run.result

    def window_losses(self) -> np.ndarray:
        return self.losses


@dataclass(frozen=True)
class Evidence:
    checksum: str
    request: Request
    records: list[RecordedRun]

    def results(self) -> Results:
        runs: dict[Place, list[Record]] = {}
        for record in self.records:
            runs.setdefault((record.run.row, record.run.setting), []).append(record)
        seeded = {(record.run.row, record.run.setting) for record in self.records if "seed" in record.run.config}
        return Results(self.request, runs, seeded)


def write_evidence(folder: Path, request: Request, plan: Plan) -> str:
    """Returns its checksum."""
    runs, losses = [], [np.zeros(0)]
    for (row, setting), jobs in plan.jobs.items():
        config = effective_config(jobs[0].config)
        for job, record in ((job, Record(job.folder)) for job in jobs if job.is_finished):
            losses.append(as_recorded(record.window_losses()))
            own = {**config, **({"seed": job.config.seed} if "seed" in config else {})}
            result = {name: value for name, value in record.result.items() if name != "config_dirs"}
            runs.append(
                Run(row, setting, own, result, _rounded(thinned(record.history, CURVE_POINTS)), len(losses[-1]))
            )
    contents = {"format_version": FORMAT_VERSION, **asdict(Contents(replace(request, launcher_overrides=[]), runs))}
    np.save(array := io.BytesIO(), np.concatenate(losses))
    members = [json.dumps(_without_passwords(contents), indent=1).encode(), array.getvalue()]
    with atomic_file(folder / FILE_NAME) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, data in zip([*MEMBERS, "sha256.txt"], [*members, _checksum(members).encode()], strict=True):
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return _checksum(members)


def read_evidence(file: Path) -> Evidence:
    from pydantic import TypeAdapter

    try:
        with zipfile.ZipFile(file) as archive:
            if any(member.file_size > LARGEST_MEMBER for member in archive.infolist()):
                raise ValueError("it is far too large")
            written = json.loads(archive.read(MEMBERS[0]))
            require_readable(written.pop("format_version"), FORMAT_VERSION, file)
            members, expected = [archive.read(name) for name in MEMBERS], archive.read("sha256.txt").decode()
        if _checksum(members) != expected:
            raise UserError(f"{file} was edited: its contents do not match its checksum.")
        contents = TypeAdapter(Contents).validate_python(written)
        losses = np.load(io.BytesIO(members[1]), allow_pickle=False).astype(np.float64)
        if losses.shape != (sum(run.n_losses for run in contents.runs),):
            raise ValueError("its window losses are not those of its runs")
    except UserError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise UserError(f"{file} is damaged or cut short: {' '.join(str(error).split())[:200]}") from error
    try:
        check_table(contents.request.table)
    except UserError as error:
        raise UserError(f"In {file}: {error}") from error
    parts = np.split(losses, np.cumsum([run.n_losses for run in contents.runs], dtype=int))
    records = [RecordedRun(file, run=run, losses=part) for run, part in zip(contents.runs, parts, strict=False)]
    return Evidence(expected, contents.request, records)


def _checksum(members: list[bytes]) -> str:
    return hashlib.sha256(b"".join(members)).hexdigest()


def _rounded(curve: dict[int, dict[str, float]]) -> dict[int, dict[str, float]]:
    return {
        step: {name: float(f"{x:.{CURVE_DIGITS}g}") for name, x in values.items()} for step, values in curve.items()
    }


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_passwords(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_passwords, value))
    return without_credentials(value) if isinstance(value, str) and "://" in value else value
