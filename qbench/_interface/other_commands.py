"""The Python forms of `qbench run`, `verify`, `export`, `import`, `report`, `list` and `data`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from qbench._evidence.replay_sample import Replayed, replay_sample
from qbench._evidence.verify import audit, notes_on_rules
from qbench._interface.process_state import present_code, process_kept
from qbench._runs.argument_cache import without_store
from qbench._runs.folder import Record
from qbench.config import GROUPS, option_files, use_folders
from qbench.errors import RunFailed, UserError, require_count
from qbench.system._wording import counted
from qbench.system.console import say


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if nothing differs.

    Attributes:
        tables: The folders' names of the tables that were recomputed.
        without_evidence: Those of the tables that could not be, since they are older than evidence.
        n_runs: How many runs the tables were recomputed from.
        differences: A sentence for each number or verdict that differs, and for each replayed run that does.
        replays: A row for each replayed run, with whether it `agrees` and its largest relative `gap`.
        notes: What a reader should know besides, such as that a table was judged by a test that has been corrected.
    """

    tables: list[str]
    without_evidence: list[str]
    n_runs: int
    differences: list[str]
    replays: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not self.differences

    def __repr__(self) -> str:
        done = f"Recomputed {counted(len(self.tables), 'table')} from {counted(self.n_runs, 'run')}"
        if len(self.replays):
            done += f", and replayed {len(self.replays)}"
        found = counted(len(self.differences), "difference") if self.differences else "no difference"
        return "\n".join([*self.differences, *self.notes, f"{done}: {found}."])


def run(*overrides: str, multirun: bool = False, config_dirs: Sequence[str | Path] = ()) -> pd.DataFrame:
    """Do what `qbench run` does: fit and score one model or a sweep, and keep the runs in the store and in MLflow.

    Args:
        *overrides: Settings as on the command line, one in each argument.
        multirun: Whether overrides such as `seed=0,1,2` make a sweep, as with `-m`.
        config_dirs: Folders with your own configs and code, as for `--config-dir`.

    Returns:
        A row for each run: its name, seed, MLflow run id, folder and any error, and then all of its numbers.

    Example:
        run("dataset=lorenz", "model=qnn,mlp", multirun=True)[["run", "rmse"]]
    """
    from qbench.commands.run import run_and_conclude

    for override in overrides:
        if not isinstance(override, str) or override.startswith("-"):
            raise UserError(f'run takes overrides such as "model=qnn", one in each argument, not {override!r}.')
    with process_kept():
        folders = use_folders(config_dirs)
        with present_code(folders, overrides):
            _, session = run_and_conclude(["--multirun"] if multirun else [], overrides, folders, prints=False)
    assert session is not None
    rows = []
    for key, name in session.names.items():
        job, failure = session.jobs.get(key), session.failures.get(key)
        row: dict[str, Any] = {"run": name, "seed": job.config.seed if job else None}
        row["mlflow_run_id"] = session.run_ids.get(key, "")
        if job and job.is_finished:
            row |= {"folder": str(job.folder), "error": ""}
            rows.append(row | {name: value for name, value in Record(job.folder).values.items() if name not in row})
        else:
            rows.append(row | {"folder": "", "error": failure.message if failure else "It did not finish."})
    if session.failures and not any(row["folder"] for row in rows):
        first = next(iter(session.failures.values()))
        raise (UserError if first.is_users_mistake else RunFailed)(first.message)
    return pd.DataFrame(rows)


def verify(folder: str | Path, replay: int | str = 0, *, config_dirs: Sequence[str | Path] = ()) -> Verification:
    """Recompute saved or exported tables from their evidence, as `qbench verify` does.

    Args:
        folder: One table's folder, or a folder of several.
        replay: How many of the runs to train again and compare, or `"all"`. Those of a frame, or of a class that a
            notebook defined, cannot be. If too few are left, this raises `UserError`.
        config_dirs: Folders of code that a replay may run.

    Example:
        assert verify("results", replay=2)
    """
    if replay != "all":
        require_count("replay, unless it is 'all',", replay, minimum=0)
    tables, differences = audit(Path(folder).expanduser())
    evidence = [table.evidence for table in tables if table.evidence]
    if not (evidence or differences):
        raise UserError(f"No table in {folder} has evidence, so nothing can be checked.")
    replayed: list[Replayed] = []
    if replay and evidence:
        with process_kept(), without_store():
            folders = use_folders(config_dirs)
            with present_code(folders, ()):
                sample = replay_sample(evidence, math.inf if replay == "all" else int(replay), folders, say)
        if sample.is_too_small:
            raise UserError(" ".join(["Fewer runs could be replayed than were asked for.", *sample.left_out]))
        replayed = sample.replayed
    return Verification(
        tables=[table.folder.resolve().name for table in tables if table.evidence],
        without_evidence=[table.folder.resolve().name for table in tables if not table.evidence],
        n_runs=sum(len(one.records) for one in evidence),
        differences=[*differences, *(run.finding for run in replayed if not run.agrees)],
        replays=pd.DataFrame(replayed, columns=Replayed._fields),
        notes=notes_on_rules(tables),
    )


def export_tables(folder: str | Path, tables: str | Sequence[str] = ()) -> list[Path]:
    """Copy the store's tables, with their evidence and a claims.csv, into `folder`, as `qbench export` does.

    `tables` names some of them, and by default all are copied. Returns the folder of each copy.
    """
    from qbench.commands.export import export

    return export(Path(folder).expanduser(), [tables] if isinstance(tables, str) else tables)


def import_tables(folder: str | Path) -> int:
    """Verify the tables in `folder` and load them into MLflow, as `qbench import` does. Returns how many there are."""
    from qbench.commands.import_ import verify_and_import

    with process_kept():
        return verify_and_import(Path(folder).expanduser())


def write_report(fallbacks: str | Path | Sequence[str | Path] = ()) -> Path:
    """Put the store's tables on one HTML page, as `qbench report` does, and return the page's path.

    Tables that the store lacks are taken from the folders in `fallbacks`, such as `"results"`.
    """
    from qbench._report import html_report
    from qbench.commands.report import publish_report

    folders = [fallbacks] if isinstance(fallbacks, str | Path) else fallbacks
    page = html_report.write_report([Path(folder).expanduser() for folder in folders]) / "report.html"
    with process_kept():
        publish_report(page)
    return page


def list_options(config_dirs: Sequence[str | Path] = ()) -> dict[str, list[str]]:
    """Return the names that `qbench list` prints, by group: `table`, `dataset`, `model`, `trainer` and the others."""
    with process_kept():
        folders = use_folders(config_dirs)
    return {group: list(option_files(group, folders)) for group in ("table", *GROUPS)}


def fetch_data(card: str, config_dirs: Sequence[str | Path] = ()) -> list[Path]:
    """Fetch and check the files of a dataset card, or of `"all"`, as `qbench data` does, and return their paths.

    The card may be your own, in `cards/` of one of the `config_dirs`.
    """
    from qbench.commands.data import fetched_files

    with process_kept():
        use_folders(config_dirs)
        return list(fetched_files(card))
