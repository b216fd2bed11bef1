"""`qbench verify`: recompute exported tables from their evidence, and with --replay train some runs again."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from qbench._evidence.verify import audit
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
    for line in differences:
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
    from qbench._evidence.replay import replay
    from qbench._evidence.replay_inputs import OtherData, replay_inputs, replay_order
    from qbench._evidence.replay_wording import replay_line, run_label
    from qbench._runs.planner import Planner
    from qbench.errors import RunFailed
    from qbench.system.threads import limited_to

    records, planner = replay_order(evidence), Planner(config_dirs)
    n_replayed, n_different, left_out = 0, 0, Counter[str]()
    for record in records:
        if n_replayed == wanted:
            break
        try:
            config, series = replay_inputs(record, planner)
            with limited_to(1):  # as in a table's workers
                outcome = replay(record, config, series)
            agrees, line = outcome.agrees, replay_line(record, outcome)
        except (OtherData, RunFailed) as error:
            agrees, line = False, f"DIFFERS  {run_label(record)}: {error}"
        except UserError as error:
            left_out[" ".join(str(error).split())] += 1
            continue
        n_replayed += 1
        n_different += not agrees
        print(line, flush=True)
    for reason, count in left_out.items():
        print(f"{counted(count, 'run')} could not be replayed. {reason}")
    if n_replayed:
        print(f"Replayed {n_replayed} of {len(records)} runs: {n_different or 'none'} differed.", flush=True)
    if not n_different and n_replayed < min(wanted, len(records)):
        raise UserError("Fewer runs could be replayed than were asked for. The reasons are above.")
    return not n_different
