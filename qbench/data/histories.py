"""All that is known at each origin, for models that read more than a window."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Histories:
    """History i is the rows `starts[i]` to `stops[i]` of `values[row, channel]`, and is of series `members[i]`.

    The targets lie `ahead` rows after a history's last. `ids` is empty for a single series.
    """

    values: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    members: np.ndarray
    ahead: np.ndarray
    ids: tuple[str, ...] = ()

    @classmethod
    def of_windows(cls, windows: np.ndarray, ahead: np.ndarray) -> "Histories":
        """Each of `[window, row, channel]` as a whole history."""
        count, length, _ = windows.shape
        starts = np.arange(count) * length
        return cls(windows.reshape(count * length, -1), starts, starts + length, np.zeros_like(starts), ahead)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, part: slice | np.ndarray) -> "Histories":
        return replace(self, starts=self.starts[part], stops=self.stops[part], members=self.members[part])

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    def rows(self, index: int) -> np.ndarray:
        return self.values[self.starts[index] : self.stops[index]]

    def name(self, index: int) -> str:
        return self.ids[self.members[index]] if self.ids else ""

    def earliest(self) -> "Histories":
        """The first history of each series."""
        return self[np.flatnonzero(np.diff(self.members, prepend=-1))]

    def copied(self) -> "Histories":
        """With no row in `values` that is not in a history."""
        lengths = self.lengths
        stops = np.cumsum(lengths)
        rows = np.arange(stops[-1]) + np.repeat(self.stops - stops, lengths)
        return replace(self, values=self.values[rows], starts=stops - lengths, stops=stops)
