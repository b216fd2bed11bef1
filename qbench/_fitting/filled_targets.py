"""Counting the test targets that were filled in and not measured. They are forecast, but never scored."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbench.data.task import Task
from qbench.data.windows import batch_slices
from qbench.errors import UserError
from qbench.system._wording import counted, listed

log = logging.getLogger(__name__)


class TargetCounts(NamedTuple):
    """How much of a run's test part was measured. A target counts once for each window that forecasts it.

    Attributes:
        n_windows: The windows that are scored.
        n_filled: The targets that were filled in.
        measured: `[series, target]`, the number that were measured. A series is scored if it has some of each target.
    """

    n_windows: int
    n_filled: int
    measured: np.ndarray


def count_test_targets(tasks: Sequence[Task]) -> TargetCounts:
    """Count the measured and the filled targets in the test windows of all these tasks."""
    layout = tasks[0].layout
    shape = layout.shape
    n_series = max(1, len(tasks[0].series.ids))
    windows = np.zeros(n_series, dtype=np.int64)
    measured = np.zeros((n_series, shape.n_targets), dtype=np.int64)
    n_filled = 0
    for task in tasks:
        histories = layout.histories(task.values, task.test)
        if task.filled is None:
            counts = np.bincount(histories.members, minlength=n_series)
            windows += counts
            measured += counts[:, None] * shape.horizon
            continue
        for part in batch_slices(len(histories), shape.n_outputs):
            is_measured = ~np.isnan(task.actual_after(histories[part]))
            np.add.at(windows, histories.members[part], is_measured.any(axis=(1, 2)))
            np.add.at(measured, histories.members[part], is_measured.sum(axis=1))
            n_filled += int((~is_measured).sum())
    return TargetCounts(int(windows[measured.all(axis=1)].sum()), n_filled, measured)


def require_measured_targets(tasks: Sequence[Task]) -> None:
    """Refuse a test part that has nothing to score."""
    counts = count_test_targets(tasks)
    if counts.n_windows:
        return
    targets = tasks[0].layout.shape.targets
    names = [targets[target] for target in np.flatnonzero(~counts.measured.all(axis=0))]
    raise UserError(
        f"Every test value of {listed(names, 10)} was filled in, and only measured values are scored. Use a larger "
        "dataset.split.test or more evaluation.origins, or cut the filled rows from the end of the data."
    )


def say_what_is_filled(tasks: Sequence[Task]) -> None:
    """Warn of how many test targets were not scored, and of any series that this leaves with no score."""
    counts = count_test_targets(tasks)
    if not counts.n_filled:
        return
    n_measured = int(counts.measured.sum())
    log.warning(
        "The scores leave out %s of the %s, since they were filled in and not measured.",
        f"{counts.n_filled:,}",
        counted(counts.n_filled + n_measured, "test target"),
    )
    unscored = [tasks[0].series.ids[member] for member in np.flatnonzero(~counts.measured.all(axis=1))]
    if unscored:
        log.warning("Not scored, since a target has no measured test value: %s.", listed(unscored, 20))
