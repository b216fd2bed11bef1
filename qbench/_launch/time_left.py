"""Estimates the time that some runs still need, when one run may take a hundred times as long as another.

Each run starts with a guess at its time. That is replaced by the first of these that is known: the pace of its own
progress, the time that other seeds of its config took, or its guess as corrected by how the others' guesses turned out.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median


@dataclass
class RunTiming:
    """What is known of one run's time, in seconds.

    Attributes:
        config: A name that the seeds of one config share.
        guess: The time for the whole run, or None if nothing is known beforehand.
        share_to_do: How much of it was left when the command began, which is less than 1 if it resumes.
        spent: The time that a worker has had it, or None while it waits.
        left_at_its_pace: The time left, going by the progress that it reports, if it does.
    """

    config: str
    guess: float | None = None
    share_to_do: float = 1.0
    spent: float | None = None
    left_at_its_pace: float | None = None
    is_finished: bool = False


def seconds_left(runs: Sequence[RunTiming], elapsed: float) -> float | None:
    """Estimate the time until all the runs end, `elapsed` seconds after the first began. None if it is too soon."""
    measured = _measured_by_config(runs)
    has_guesses = any(run.guess is not None for run in runs)
    spent = sum(run.spent or 0.0 for run in runs)
    if spent <= 0 or elapsed <= 0 or not (measured or has_guesses):
        return None
    guesses = {run.config: run.guess or 1.0 for run in runs}
    ratios = [seconds / guesses[config] for config, seconds in measured.items()]
    # The guesses themselves get a vote, so that one surprising config does not change all the others.
    correction = median([*ratios, 1.0] if has_guesses else ratios)
    expected = {config: guess * correction for config, guess in guesses.items()} | measured

    left = []
    for run in runs:
        if run.spent is not None and not run.is_finished:
            seconds = run.left_at_its_pace
            if seconds is None:  # a run that is overdue is given as long again as it has overrun
                seconds = abs(expected[run.config] * run.share_to_do - run.spent)
            left.append(seconds)
    for run in runs:
        if run.spent is not None and run.config not in measured:  # its other seeds will take at least as long
            expected[run.config] = max(expected[run.config], run.spent)
    left += [expected[run.config] * run.share_to_do for run in runs if run.spent is None]
    n_at_once = spent / elapsed
    return max([sum(left) / n_at_once, *left])  # no run is shared between workers


def _measured_by_config(runs: Sequence[RunTiming]) -> dict[str, float]:
    """Return the time of a whole run of each config that has one finished, or else one whose pace is known."""
    finished = defaultdict(list)
    paced = defaultdict(list)
    for run in runs:
        if run.spent is None:
            continue
        if run.is_finished:
            finished[run.config].append(run.spent / run.share_to_do)
        elif run.left_at_its_pace is not None:
            paced[run.config].append((run.spent + run.left_at_its_pace) / run.share_to_do)
    return {config: median(times) for config, times in (paced | finished).items()}
