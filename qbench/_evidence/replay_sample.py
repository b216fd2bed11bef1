"""Replays a sample of the runs in some evidence, and keeps count of how they came out."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qbench._tables.evidence_file import Evidence
from qbench.errors import RunFailed, UserError


class Replayed(NamedTuple):
    """One run that was trained again. `gap` is its largest relative difference, or NaN if it gave no numbers."""

    run: str
    agrees: bool
    gap: float
    finding: str


@dataclass
class ReplaySample:
    """The runs that were replayed, of `n_runs` in all, and how many could not be for each reason."""

    wanted: float
    n_runs: int
    replayed: list[Replayed] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    @property
    def n_different(self) -> int:
        """How many of the replayed runs differ from their evidence."""
        return sum(not run.agrees for run in self.replayed)

    @property
    def is_too_small(self) -> bool:
        """Whether fewer runs were replayed than were asked for, and none differed, so that nothing is settled."""
        return not self.n_different and len(self.replayed) < min(self.wanted, self.n_runs)


def replay_sample(
    evidence: Sequence[Evidence], wanted: float, config_dirs: Sequence[Path], show: Callable[[str], None]
) -> ReplaySample:
    """Replay `wanted` runs, and `show` a line for each. One that cannot be replayed gives its place to the next."""
    from qbench._evidence.replay import replay
    from qbench._evidence.replay_inputs import OtherData, replay_inputs, replay_order
    from qbench._evidence.replay_wording import replay_line, run_label
    from qbench._runs.planner import Planner
    from qbench.system.threads import limited_to

    records, planner = replay_order(evidence), Planner(config_dirs)
    sample = ReplaySample(wanted, len(records))
    for record in records:
        if len(sample.replayed) == wanted:
            break
        label = run_label(record)
        try:
            config, series = replay_inputs(record, planner)
            with limited_to(1):  # as in a table's workers
                outcome = replay(record, config, series)
            replayed = Replayed(label, outcome.agrees, outcome.gap.size, replay_line(record, outcome))
        except (OtherData, RunFailed) as error:
            replayed = Replayed(label, False, math.nan, f"DIFFERS  {label}: {error}")
        except UserError as error:
            sample.left_out[" ".join(str(error).split())] += 1
            continue
        sample.replayed.append(replayed)
        show(replayed.finding)
    return sample
