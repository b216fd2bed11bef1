"""`qbench verify`: recompute exported tables from their evidence, and with --replay train some runs again."""

import math
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qbench._evidence.replay_sample import replay_sample
from qbench._evidence.verify import audit, notes_on_rules
from qbench._tables.evidence_file import Evidence
from qbench.config import use_folders
from qbench.errors import UserError
from qbench.system._wording import counted


def main(arguments: Namespace) -> int:
    """Carry out the command. The exit code is 1 if anything differs."""
    n_replays = _replay_count(getattr(arguments, "replay", None))
    config_dirs = use_folders(getattr(arguments, "config_dir", []))
    tables, differences = audit(arguments.folder)
    checked = [table.evidence for table in tables if table.evidence]
    if not (checked or differences):
        raise UserError(f"No table in {arguments.folder} has evidence, so nothing can be checked.")
    for line in (*differences, *notes_on_rules(tables)):
        print(line)
    if unchecked := [table.folder.name for table in tables if not table.evidence]:
        print(f"Not recomputed, since they have no evidence: {', '.join(unchecked)}.")
    found = f"{len(differences)} difference(s)" if differences else "no difference"
    print(
        f"Recomputed {len(checked)} table(s) from {sum(len(one.records) for one in checked)} runs: {found}.", flush=True
    )
    if n_replays and checked and not _replay_sample(checked, n_replays, config_dirs):
        return 1
    return 1 if differences else 0


def _replay_count(text: str | None) -> float:
    if text is None:
        return 0
    if text == "all":
        return math.inf
    if not (text.isdecimal() and len(text) < 20 and int(text) > 0):
        raise UserError(f"--replay takes a number of runs, at least 1, or `all`, and not {text!r}.")
    return int(text)


def _replay_sample(evidence: Sequence[Evidence], wanted: float, config_dirs: Sequence[Path]) -> bool:
    """Replay runs, print a line for each, and tell whether all agree.

    A run that cannot be replayed here gives its place to the next. If too few are left, this raises `UserError`.
    """
    sample = replay_sample(evidence, wanted, config_dirs, partial(print, flush=True))
    for reason, count in sample.left_out.items():
        print(f"{counted(count, 'run')} could not be replayed. {reason}")
    if sample.replayed:
        n_different = sample.n_different or "none"
        print(f"Replayed {len(sample.replayed)} of {sample.n_runs} runs: {n_different} differed.", flush=True)
    if sample.is_too_small:
        raise UserError("Fewer runs could be replayed than were asked for. The reasons are above.")
    return not sample.n_different
