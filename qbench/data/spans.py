"""A stretch of rows in each of many series: what a `range` is to one."""

from dataclasses import dataclass, replace

import numpy as np

from qbench.data.series import Series


@dataclass(frozen=True, eq=False)
class Spans:
    """Series i begins at row `firsts[i]`, and its stretch is the rows `starts[i]` to `stops[i]`.

    Windows come one series after another, or with `latest_last` by their distance from the end of their stretch,
    so that the last windows are the latest of every series.
    """

    firsts: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    ids: tuple[str, ...] = ()
    latest_last: bool = False

    @classmethod
    def whole(cls, series: Series) -> "Spans":
        bounds = np.array(series.bounds or (0, len(series)))
        return cls(bounds[:-1], bounds[:-1], bounds[1:], series.ids)

    @classmethod
    def of(cls, rows: "range | Spans") -> "Spans":
        if isinstance(rows, Spans):
            return rows
        return cls(np.zeros(1, dtype=np.int64), np.array([rows.start]), np.array([rows.stop]))

    def __len__(self) -> int:
        return int(self.lengths.sum())

    @property
    def lengths(self) -> np.ndarray:
        return np.maximum(self.stops - self.starts, 0)

    def until(self, stops: np.ndarray) -> "Spans":
        """From each series' first row."""
        return replace(self, starts=self.firsts, stops=stops, latest_last=False)

    def only(self, kept: np.ndarray) -> "Spans":
        """Of the series whose numbers are given."""
        ids = tuple(self.ids[index] for index in kept.tolist()) if self.ids else ()
        return Spans(self.firsts[kept], self.starts[kept], self.stops[kept], ids, self.latest_last)

    def rows(self, span: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The series and the first row of every `span` consecutive rows that lie within a stretch."""
        counts = np.maximum(self.lengths - span + 1, 0)
        members = np.repeat(np.arange(len(counts)), counts)
        rows = np.arange(len(members)) + np.repeat(self.starts - np.cumsum(counts) + counts, counts)
        if not self.latest_last:
            return members, rows
        order = np.argsort(rows - self.stops[members], kind="stable")
        return members[order], rows[order]

    def reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """`[series, channel]` from `[row, channel]`. NaN for an empty stretch."""
        found, filled = np.full((len(self.starts), values.shape[1]), np.nan), self.lengths > 0
        if filled.any():
            edges = np.column_stack([self.starts[filled], self.stops[filled]]).ravel()
            found[filled] = operation.reduceat(values[: edges[-1]], edges[:-1], axis=0)[::2]
        return found

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.reduce(np.add, values) / np.maximum(self.lengths, 1)[:, None]

    def cut(self, series: Series) -> Series:
        """Many series, with these rows alone."""
        if len(self) == len(series):
            return series
        rows, bounds = self.rows()[1], (0, *np.cumsum(self.lengths).tolist())
        time = None if series.time is None else series.time[rows]
        return replace(series, values=series.values[rows], time=time, ids=self.ids, bounds=bounds)
