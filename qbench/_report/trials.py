"""Tells full tables from trials, so that a quick or altered run of a table never changes the report's answers.

A trial is a table that was run in part, with a cap or overrides of the user's choosing, or on other data.
"""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from qbench._judging.verdicts import CaveatKind
from qbench._report.stored_tables import StoredTable, reading_order
from qbench._report.summary import Summary
from qbench._runs.folder import RunResult
from qbench._runs.key import key_of
from qbench._tables.evidence_file import FILE_NAME as EVIDENCE
from qbench._tables.evidence_file import read_evidence
from qbench._tables.request import HARMLESS
from qbench.config import option_files
from qbench.errors import UserError


class Trial(NamedTuple):
    """A table that is shown but answers nothing, with the sentence that says why."""

    table: StoredTable
    reason: str


def split_off_trials(tables: Sequence[StoredTable]) -> tuple[list[StoredTable], list[Trial]]:
    """Return the full tables and the trials, each in reading order.

    A table replaces an earlier one of its name, unless it is a trial or falls short of that one.
    """
    full: dict[str, StoredTable] = {}
    trials = []
    for table in tables:
        reason = _how_it_departs_from_its_config(table.summary) or _why_it_is_not_of_its_paper(table, tables)
        if not reason and table.folder.name in full:
            reason = _how_it_falls_short(table, full[table.folder.name])
        if reason:
            trials.append(Trial(table, reason))
        else:
            full[table.folder.name] = table
    in_order = sorted(full.values(), key=lambda table: reading_order(table.summary))
    return in_order, sorted(trials, key=lambda trial: reading_order(trial.table.summary))


def _how_it_departs_from_its_config(summary: Summary) -> str:
    """Find what was changed or left out in a paper's table. A table of no paper has no set-up to depart from."""
    if not summary.paper:
        return ""
    if changed := summary.caveat(CaveatKind.CHANGED_SETUP):
        return f"It was run with {changed.subject}."
    # Some tables are capped by default, and are then as full as they ever are.
    if summary.budget and summary.budget in shlex.split(summary.command):
        return f"It was run with {summary.budget}."
    if summary.caveat(CaveatKind.MISSING_LIBRARY):
        return "Some rows were left out, since their library could not be loaded."
    if summary.protocol not in ("paper", "fair"):
        return f"It was run with protocol={summary.protocol}."
    return ""


def _why_it_is_not_of_its_paper(table: StoredTable, tables: Sequence[StoredTable]) -> str:
    """Find a user's table that names a paper only because it was built on one of that paper's configs."""
    summary = table.summary
    if table.is_fallback or not summary.paper:
        return ""
    names = {other.summary.name for other in tables if other.is_fallback and other.summary.paper == summary.paper}
    if names and summary.name not in names and summary.name not in option_files("table"):
        return "It is not one of this paper's own tables."
    return ""


def _how_it_falls_short(table: StoredTable, full: StoredTable) -> str:
    """Say what `table` lacks or changes, beside the `full` table of its name. More rows, seeds or training are fine."""
    ours, theirs = table.summary, full.summary
    if ours.budget and ours.budget != theirs.budget:
        return f"It was run with {ours.budget}."
    if (theirs.evidence and not ours.evidence) or ours.rules_version < theirs.rules_version:
        return "It was made by an earlier release."
    seeds = {(cell.model, cell.setting, cell.metric): cell.n_seeds for cell in ours.cells if cell.value is not None}
    for cell in theirs.cells:
        if cell.value is not None and seeds.get((cell.model, cell.setting, cell.metric), -1) < cell.n_seeds:
            place = f"{theirs.labels[cell.model]} {theirs.setting_label(cell.setting)}".strip()
            return f"It lacks some results that the full table has, such as those of {place}."
    if ours.paper != theirs.paper or not {row.claim for row in ours.claims} >= {row.claim for row in theirs.claims}:
        return "Its paper or its claims are not the full table's."
    if not theirs.evidence or ours.evidence == theirs.evidence:
        return ""
    try:
        return _how_its_runs_differ(table, full)
    except UserError as error:
        return f"Its runs cannot be compared with the full table's. {error}"


def _how_its_runs_differ(table: StoredTable, full: StoredTable) -> str:
    """Find other data, or a config that was edited in a file and so left no trace in the command."""
    our_runs = read_evidence(table.folder / EVIDENCE).results().runs
    has_same_budget = table.summary.budget == full.summary.budget
    for place, (theirs, *_) in read_evidence(full.folder / EVIDENCE).results().runs.items():
        if place not in our_runs:
            continue
        ours = our_runs[place][0]
        if not _has_same_data(ours.result, theirs.result):
            return "It was run on other data than the full table."
        if has_same_budget and _experiment_key(ours.config) != _experiment_key(theirs.config):
            return f"Its config of {full.summary.labels[place[0]]} is not the full table's."
    return ""


def _has_same_data(ours: RunResult, theirs: RunResult) -> bool:
    if ours["data_checksum"] == theirs["data_checksum"]:
        return True
    # A loader gives this fact if it computes inputs whose last bits differ between CPUs. Its targets are measured.
    has_computed_inputs = "rounded_checksum" in ours["data_facts"]
    return has_computed_inputs and ours.get("targets_checksum") == theirs.get("targets_checksum")


def _experiment_key(config: dict[str, Any]) -> str:
    """Hash a run's config without its seed and the keys, such as the back end, that leave the experiment the same."""
    kept = {}
    for group, keys in config.items():
        if isinstance(keys, dict) and group not in HARMLESS:
            kept[group] = {name: value for name, value in keys.items() if f"{group}.{name}" not in HARMLESS}
    return key_of(kept, "", "")
