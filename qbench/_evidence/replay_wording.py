"""Puts the outcome of replaying a run into one line for the terminal."""

from qbench._evidence.replay import Extent, Replay
from qbench._tables.evidence_file import RecordedRun

EXTENTS = {
    Extent.WHOLE: "compared whole",
    Extent.START_OF_LONG_RUN: "a long run, compared over its first epochs",
    Extent.START_OF_SENSITIVE_RUN: "compared over its start only, since rounding alone changes its result",
    Extent.MEDIAN_WINDOW: "compared at its median window or series only, since rounding alone changes some others",
}


def run_label(record: RecordedRun) -> str:
    """Name a run, and the table whose evidence has it."""
    return f"{record.folder.resolve().parent.name}: {record.result['name']}"


def replay_line(record: RecordedRun, outcome: Replay) -> str:
    """Say whether a run agrees with its record, how much of it was compared, and what differs most."""
    gap, opening = outcome.gap, f"{run_label(record)} ({EXTENTS[outcome.extent]})"
    if gap.size == 0:
        return f"agrees   {opening}: equal in every recorded digit."
    if outcome.agrees:
        return f"agrees   {opening}: the largest relative difference is {gap.size:.1g}."
    return f"DIFFERS  {opening}: {gap.what} is {gap.replayed:.7g} here, and {gap.recorded:.7g} in the evidence."
