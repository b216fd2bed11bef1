"""A stretch of rows in each of many series: what a `range` is to one."""

from dataclasses import dataclass, replace

import numpy as np

from qbench.data.series import Series


@dataclass(frozen=True, eq=False)
class Spans:
    """One stretch of rows in each of many series that lie one after another.

    Series i begins at row `firsts[i]`, and its stretch is the rows `starts[i]` to `stops[i]`. Windows come one series
    after another, or with `latest_last` by their distance from the end of their stretch, so that the last windows are
    the latest of every series.
    """

    firsts: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    ids: tuple[str, ...] = ()
    latest_last: bool = False

    @classmethod
    def whole(cls, series: Series) -> "Spans":
        """Cover all the rows of each series."""
        bounds = np.array(series.bounds or (0, len(series)))
        return cls(bounds[:-1], bounds[:-1], bounds[1:], series.ids)

    @classmethod
    def of(cls, rows: "range | Spans") -> "Spans":
        """Turn the `range` of a single series into spans. Spans are returned as they are."""
        if isinstance(rows, Spans):
            return rows
        return cls(np.zeros(1, dtype=np.int64), np.array([rows.start]), np.array([rows.stop]))

    def __len__(self) -> int:
        return int(self.lengths.sum())

    @property
    def lengths(self) -> np.ndarray:
        """Count the rows in each stretch."""
        return np.maximum(self.stops - self.starts, 0)

    def until(self, stops: np.ndarray) -> "Spans":
        """Return the stretches from each series' first row up to `stops`."""
        return replace(self, starts=self.firsts, stops=stops, latest_last=False)

    def only(self, kept: np.ndarray) -> "Spans":
        """Keep the stretches of the series whose numbers are in `kept`."""
        ids = tuple(self.ids[index] for index in kept.tolist()) if self.ids else ()
        return Spans(self.firsts[kept], self.starts[kept], self.stops[kept], ids, self.latest_last)

    def rows(self, span: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """List the series and the first row of every `span` consecutive rows that lie within a stretch."""
        counts = np.maximum(self.lengths - span + 1, 0)
        members = np.repeat(np.arange(len(counts)), counts)
        rows = np.arange(len(members)) + np.repeat(self.starts - np.cumsum(counts) + counts, counts)
        if not self.latest_last:
            return members, rows
        order = np.argsort(rows - self.stops[members], kind="stable")
        return members[order], rows[order]

    def reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Reduce `values[row, channel]` over each stretch, to `[series, channel]`. An empty stretch gives NaN."""
        found = np.full((len(self.starts), values.shape[1]), np.nan)
        has_rows = self.lengths > 0
        if has_rows.any():
            # reduceat works from each edge to the next, so every second result is of the rows between two stretches.
            edges = np.column_stack([self.starts[has_rows], self.stops[has_rows]]).ravel()
            found[has_rows] = operation.reduceat(values[: edges[-1]], edges[:-1], axis=0)[::2]
        return found

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average `values[row, channel]` over each stretch, to `[series, channel]`. An empty stretch gives NaN."""
        return self.reduce(np.add, values) / np.maximum(self.lengths, 1)[:, None]

    def extremes(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest of `values[row, channel]` in each stretch, each as `[series, channel]`."""
        return self.reduce(np.minimum, values), self.reduce(np.maximum, values)

    def cut(self, series: Series) -> Series:
        """Cut many series down to these rows."""
        if len(self) == len(series):
            return series
        _, rows = self.rows()
        bounds = (0, *np.cumsum(self.lengths).tolist())
        return series.take(rows, ids=self.ids, bounds=bounds)
