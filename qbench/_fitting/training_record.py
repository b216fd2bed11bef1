"""What a fitted model remembers of its training, so that it can be scored again fairly. It holds none of the data."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qbench.data.spans import Spans
from qbench.data.task import Task

# A series' training rows are recognised by the hashes of a few blocks of them.
BLOCKS_OF_ONE_SERIES = 64
BLOCKS_OF_EACH_OF_MANY = 3
BLOCK_ROWS = 32
MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class TrainedRows:
    """Recognises the rows that a model was trained or validated on, wherever they lie in another dataset.

    Block i has `block_rows` rows whose targets hash to `hashes[i]`. It is of the series number `members[i]`, whose
    training went on for `rows_after[i]` more rows.
    """

    hashes: np.ndarray
    members: np.ndarray
    rows_after: np.ndarray
    block_rows: np.ndarray

    @classmethod
    def of(cls, task: Task) -> Self:
        """Record the rows of a task's training and validation parts."""
        last_part = Spans.of(task.validation or task.train)
        rows = last_part.until(last_part.stops)
        size = int(min(BLOCK_ROWS, np.median(rows.lengths)))
        shares = np.linspace(0, 1, BLOCKS_OF_EACH_OF_MANY if rows.ids else BLOCKS_OF_ONE_SERIES)
        members = np.flatnonzero(rows.lengths >= size).repeat(len(shares))
        starts = rows.firsts[members] + (np.resize(shares, len(members)) * (rows.lengths[members] - size)).astype(int)
        blocks = _row_hashes(task)[starts[:, None] + np.arange(size)]
        # Rows that hardly change, such as the zeros of a slow seller, could be of any series.
        is_telling = (blocks[:, 1:] != blocks[:, :-1]).sum(axis=1) >= max(4, size // 4)
        hashes = _block_hashes(blocks.T, size)[0]
        rows_after = rows.stops[members] - starts - size
        return cls(hashes[is_telling], members[is_telling], rows_after[is_telling], np.array(size))

    def stops_in(self, task: Task, ids: tuple[str, ...]) -> np.ndarray:
        """Return the row of `task` at which the trained rows end, for each of its series, or 0 where it has none.

        `ids` are the series that the model was fitted to.
        """
        whole = Spans.whole(task.series)
        stops = np.zeros(len(whole.firsts), dtype=np.int64)
        size = int(self.block_rows)
        if len(task.series) < size:
            return stops
        hashes = _block_hashes(_row_hashes(task), size)
        starts = np.flatnonzero(np.isin(hashes, self.hashes))
        members = np.searchsorted(whole.firsts, starts, side="right") - 1
        by_name = bool(ids and whole.ids)
        rows_after: dict[tuple[str, int], int] = {}
        for block, member, after in zip(self.hashes.tolist(), self.members, self.rows_after.tolist(), strict=True):
            rows_after.setdefault((ids[member] if by_name else "", block), after)
        met = set()  # in a series that repeats itself, only a block's first place counts
        for start, member, block in zip(starts.tolist(), members.tolist(), hashes[starts].tolist(), strict=True):
            after = rows_after.get((whole.ids[member] if by_name else "", block))
            if after is not None and (member, block) not in met and start + size <= whole.stops[member]:
                met.add((member, block))
                stops[member] = max(stops[member], start + size + after)
        return stops


@dataclass(frozen=True, eq=False)
class TrainingRecord:
    """How a model came to be fitted. One that an earlier release stored has none of this.

    Attributes:
        rows: The rows that it was trained on.
        before_tuning: The configured value of each key that tuning then chose.
        given_split: The split of the dataset that `qbench.fit` was given, which its overrides may have changed.
        steps: The time steps of its rows, as `time_steps` gives them.
    """

    rows: TrainedRows | None = None
    before_tuning: dict[str, Any] | None = None
    given_split: dict[str, Any] | None = None
    steps: dict[str, float] | None = None


def _row_hashes(task: Task) -> np.ndarray:
    """Hash the targets of each row. They are rounded to single precision, which a trip through a CSV file keeps."""
    hashes = np.zeros(len(task.series), dtype=np.uint64)
    for name in task.layout.shape.targets:
        with np.errstate(over="ignore"):
            column = task.series.values[:, task.series.position(name)].astype(np.float32)
        hashes = (hashes + column.view(np.uint32)) * MIXER
        hashes ^= hashes >> np.uint64(32)
    return hashes


def _block_hashes(row_hashes: np.ndarray, size: int) -> np.ndarray:
    """Hash every `size` consecutive entries along the first axis."""
    count = len(row_hashes) - size + 1
    hashes = np.zeros_like(row_hashes[:count])
    for offset in range(size):
        hashes = hashes * MIXER + row_hashes[offset : offset + count]
    return hashes
