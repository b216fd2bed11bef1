"""Writes and reads a table's evidence: all that its cells, tests and claims are computed from.

Evidence has neither data nor weights.
The zip holds `evidence.json`, `window_losses.npy` and their checksum. Reading it runs no code that it names.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, cast

import numpy as np

from qbench._runs.folder import Record, RunResult
from qbench._runs.key import effective_config
from qbench._tables.plan import Plan
from qbench._tables.request import Request
from qbench._tables.results import FIRST_RULES, RULES_VERSION, Results, as_recorded, has_settings_to_tune
from qbench._tables.spec import check_table
from qbench._tracking.job_to_mlflow import thinned
from qbench.errors import UserError, require_readable
from qbench.system._credentials import without_credentials
from qbench.system.atomic import atomic_file

FORMAT_VERSION = 2  # format 1 has no declared or added metrics, and names no rules of judging
FILE_NAME = "evidence.zip"
MEMBERS = ("evidence.json", "window_losses.npy")
CHECKSUM_MEMBER = "sha256.txt"
CURVE_POINTS = 40
CURVE_DIGITS = 4
LARGEST_MEMBER = 2e9


class NotInEvidence(UserError):
    """Raised when a run from evidence is asked for its forecasts or its whole curve, which evidence does not keep."""


@dataclass
class Run:
    """One run in evidence.json.

    `config` is its effective config, `result` its result.json, and `curve` some entries of its history, by their
    number from 1. It owns the next `n_losses` of the window losses. It is `tunable` if its model has settings to tune.
    """

    row: str
    setting: str
    config: dict[str, Any]
    result: dict[str, Any]
    curve: dict[int, dict[str, float]]
    n_losses: int
    tunable: bool = False


@dataclass
class EvidenceJson:
    """The contents of evidence.json, after its format version."""

    request: Request
    runs: list[Run]
    rules_version: int = FIRST_RULES


@dataclass(frozen=True)
class RecordedRun(Record):
    """A finished run as evidence has it. Its `folder` is the evidence file."""

    run: Run = field(kw_only=True)
    losses: np.ndarray = field(kw_only=True)

    @cached_property
    def result(self) -> RunResult:
        """The run's metrics, and how it was made."""
        return cast(RunResult, self.run.result)

    @cached_property
    def config(self) -> dict[str, Any]:
        """The run's config, as far as it has an effect."""
        return self.run.config

    @cached_property
    def history(self) -> list[dict[str, float]]:
        """The training curve, which is known whole only if it is empty."""
        if self.run.curve:
            raise NotInEvidence(f"{self.folder} keeps only some points of each training curve.")
        return []

    def window_losses(self) -> np.ndarray:
        """Return each test window's mean squared error, or each series', to seven digits."""
        return self.losses

    def forecasts(self) -> NoReturn:
        """Raise `NotInEvidence`."""
        raise NotInEvidence(f"{self.folder} keeps no forecasts.")


@dataclass(frozen=True)
class Evidence:
    """A table's evidence as read from its file: the table that was asked for, its runs, and the rules used."""

    checksum: str
    request: Request
    records: list[RecordedRun]
    rules_version: int = FIRST_RULES

    def results(self) -> Results:
        """Arrange the runs by row and setting, as they were when the table was computed."""
        results = Results(self.request, {}, rules_version=self.rules_version)
        for record in self.records:
            place = (record.run.row, record.run.setting)
            results.runs.setdefault(place, []).append(record)
            results.describe(place, record.run.config, record.run.tunable)
        return results


def write_evidence(folder: Path, request: Request, plan: Plan) -> str:
    """Write the evidence of a plan's finished runs into a folder, and return its checksum."""
    runs, losses = [], [np.zeros(0)]
    for (row, setting), jobs in plan.jobs.items():
        config = effective_config(jobs[0].config)
        for job in jobs:
            record = plan.record(job)
            if record is None:
                continue
            if job.key in plan.in_memory:
                config = record.config
            elif "seed" in config:
                config = {**config, "seed": job.config.seed}
            losses.append(as_recorded(record.window_losses()))
            result = {name: value for name, value in record.result.items() if name != "config_dirs"}
            tunable = has_settings_to_tune(job.config)
            runs.append(Run(row, setting, config, result, _short_curve(record), len(losses[-1]), tunable))
    described = asdict(EvidenceJson(replace(request, launcher_overrides=[]), runs, RULES_VERSION))
    del described["request"]["figure_format"]
    text = json.dumps(_without_passwords({"format_version": FORMAT_VERSION, **described}), indent=1)
    array = io.BytesIO()
    np.save(array, np.concatenate(losses))
    members = [text.encode(), array.getvalue()]
    checksum = _checksum(members)
    with atomic_file(folder / FILE_NAME) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, data in zip([*MEMBERS, CHECKSUM_MEMBER], [*members, checksum.encode()], strict=True):
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return checksum


def read_evidence(file: Path) -> Evidence:
    """Read an evidence file. Raises `UserError` if it is damaged, was edited, or is of a later format."""
    from pydantic import TypeAdapter

    with damage_named(file):
        with zipfile.ZipFile(file) as archive:
            if any(member.file_size > LARGEST_MEMBER for member in archive.infolist()):
                raise ValueError("it is far too large")
            written = json.loads(archive.read(MEMBERS[0]))
            require_readable(written.pop("format_version"), FORMAT_VERSION, file)
            members = [archive.read(name) for name in MEMBERS]
            checksum = archive.read(CHECKSUM_MEMBER).decode()
        if _checksum(members) != checksum:
            raise UserError(f"{file} was edited: its contents do not match its checksum.")
        contents = TypeAdapter(EvidenceJson).validate_python(written)
        if not FIRST_RULES <= contents.rules_version <= RULES_VERSION:
            raise UserError(
                f"{file} was judged by version {contents.rules_version} of the rules, and this qbench knows only "
                f"{FIRST_RULES} to {RULES_VERSION}. Upgrade qbench."
            )
        losses = np.load(io.BytesIO(members[1]), allow_pickle=False).astype(np.float64)
        if losses.shape != (sum(run.n_losses for run in contents.runs),):
            raise ValueError("its window losses are not those of its runs")
    try:
        check_table(contents.request.table)
    except UserError as error:
        raise UserError(f"In {file}: {error}") from error
    parts = np.split(losses, np.cumsum([run.n_losses for run in contents.runs], dtype=int))
    records = [RecordedRun(file, run=run, losses=part) for run, part in zip(contents.runs, parts, strict=False)]
    return Evidence(checksum, contents.request, records, contents.rules_version)


@contextmanager
def damage_named(file: Path) -> Iterator[None]:
    """Turn the errors that come of reading damaged evidence into a `UserError` that names the file."""
    try:
        yield
    except UserError:
        raise
    except (
        OSError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
    ) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise UserError(f"{file} is damaged or cut short: {cause}") from error


def _checksum(members: list[bytes]) -> str:
    return hashlib.sha256(b"".join(members)).hexdigest()


def _short_curve(record: Record) -> dict[int, dict[str, float]]:
    if isinstance(record, RecordedRun):
        return record.run.curve
    curve = thinned(record.history, CURVE_POINTS)
    return {step: {name: _rounded(loss) for name, loss in losses.items()} for step, losses in curve.items()}


def _rounded(value: float) -> float:
    return float(f"{value:.{CURVE_DIGITS}g}")


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_passwords(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_passwords, value))
    return without_credentials(value) if isinstance(value, str) and "://" in value else value
