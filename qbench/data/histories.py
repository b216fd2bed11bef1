"""Histories: all the rows that are known at each forecast's origin, for models that read more than a window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Histories:
    """The past rows that each of several forecasts may use.

    History i is the rows `starts[i]` to `stops[i]` of `values[row, channel]`, and is of series `members[i]`. The
    targets lie `ahead` rows after a history's last. `ids` names the series, and is empty for a single one.
    """

    values: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    members: np.ndarray
    ahead: np.ndarray
    ids: tuple[str, ...] = ()

    @classmethod
    def of_windows(cls, windows: np.ndarray, ahead: np.ndarray) -> "Histories":
        """Treat each window of `[window, row, channel]` as a whole history."""
        count, length, _ = windows.shape
        starts = np.arange(count) * length
        return cls(windows.reshape(count * length, -1), starts, starts + length, np.zeros_like(starts), ahead)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, part: slice | np.ndarray) -> "Histories":
        return replace(self, starts=self.starts[part], stops=self.stops[part], members=self.members[part])

    @property
    def lengths(self) -> np.ndarray:
        """Count the rows of each history."""
        return self.stops - self.starts

    def rows(self, index: int) -> np.ndarray:
        """Return one history as `[row, channel]`."""
        return self.values[self.starts[index] : self.stops[index]]

    def by_series(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield, for each run of histories that start at one row, the longest as `[row, channel]` and all the lengths.

        They come in order. A model that carries a state can pass over those rows once, and read its state for a
        history at `length - 1`.
        """
        for run in np.split(np.arange(len(self)), np.flatnonzero(np.diff(self.starts)) + 1):
            lengths = self.lengths[run]
            yield self.rows(run[lengths.argmax()]), lengths

    def name(self, index: int) -> str:
        """Return the id of a history's series, or "" if there is only one series."""
        return self.ids[self.members[index]] if self.ids else ""

    def earliest(self) -> "Histories":
        """Keep only the first history of each series."""
        return self[np.flatnonzero(np.diff(self.members, prepend=-1))]

    def copied(self) -> "Histories":
        """Copy the histories into an array of their own, so that no later row can be reached through `values`."""
        lengths = self.lengths
        stops = np.cumsum(lengths)
        rows = np.arange(stops[-1]) + np.repeat(self.stops - stops, lengths)
        return replace(self, values=self.values[rows], starts=stops - lengths, stops=stops)

    def delayed(self, delays: tuple[int, ...]) -> "Histories":
        """Show channel c `delays[c]` rows late. Its first value in a history fills the rows before."""
        if not any(delays):
            return self
        rows = np.arange(len(self.values))
        first_rows = np.maximum.accumulate(np.where(np.isin(rows, self.starts), rows, 0))
        sources = np.maximum(rows[:, None] - delays, first_rows[:, None])
        return replace(self, values=np.take_along_axis(self.values, sources, axis=0))
