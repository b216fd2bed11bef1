"""Theta's test for a season and its classical decomposition, kept up to date as a series grows."""

from typing import NamedTuple

import numpy as np

SHORTEST_SEASON = 4
CRITICAL_VALUE = 1.6448536269514722  # the normal distribution's 95% quantile
SMALLEST_FACTOR = 0.01  # with a smaller one, the season is subtracted and not divided out


class Season(NamedTuple):
    """A season, as a value for each phase: a row is its adjusted value times its `factor`, plus its `term`."""

    factors: np.ndarray
    terms: np.ndarray

    def remove(self, values: np.ndarray, first_row: int) -> np.ndarray:
        """Adjust consecutive values, of which the first is in row `first_row` of the series."""
        phases = np.arange(first_row, first_row + len(values)) % len(self.factors)
        return (values - self.terms[phases]) / self.factors[phases]

    def restore(self, values: np.ndarray, first_row: int) -> np.ndarray:
        """Undo `remove`."""
        phases = np.arange(first_row, first_row + len(values)) % len(self.factors)
        return values * self.factors[phases] + self.terms[phases]


class RunningSeason:
    """Finds the season that statsforecast's Theta finds in all the rows so far, from sums that each row adds to."""

    def __init__(self, period: int) -> None:
        self.period = period
        self.n_read = 0
        self.lowest = np.inf
        # For the autocorrelations. Rows are measured from the first, so that a high level costs no precision.
        self.total = 0.0
        self.lag_products = np.zeros(period + 1)
        # For each phase, the rows that have a centred moving average, and their differences from it and ratios to it.
        self.counts = np.zeros(period)
        self.differences = np.zeros(period)
        self.ratios = np.zeros(period)
        self.average_weights = np.full(period // 2 * 2 + 1, 1 / period)
        if period % 2 == 0:
            self.average_weights[[0, -1]] /= 2

    def season_of(self, rows: np.ndarray) -> Season:
        """Return the season of `rows`, which begin with those of the last call. If there is none, it has no effect."""
        ones, zeros = np.ones(self.period), np.zeros(self.period)
        if self.period < SHORTEST_SEASON or len(rows) < 2 * self.period:
            return Season(ones, zeros)
        if len(rows) > self.n_read:
            self._read_new(rows)
        if not self._is_seasonal(rows):
            return Season(ones, zeros)
        if self.lowest > 0:
            factors = self.ratios / self.counts
            factors /= factors.mean()
            if factors.min() >= SMALLEST_FACTOR:
                return Season(factors, zeros)
        terms = self.differences / self.counts
        return Season(ones, terms - terms.mean())

    def _read_new(self, rows: np.ndarray) -> None:
        period = self.period
        self.lowest = min(self.lowest, rows[self.n_read :].min())
        new = rows[self.n_read :] - rows[0]
        before = rows[self.n_read - period : self.n_read] - rows[0] if self.n_read else np.zeros(period)
        self.total += new.sum()
        self.lag_products += np.correlate(np.concatenate([before, new]), new)[::-1]

        half = period // 2
        centres = np.arange(max(half, self.n_read - half), len(rows) - half)
        averages = np.correlate(rows[centres[0] - half :], self.average_weights)
        phases = centres % period
        np.add.at(self.counts, phases, 1.0)
        np.add.at(self.differences, phases, rows[centres] - averages)
        if self.lowest > 0:
            np.add.at(self.ratios, phases, rows[centres] / averages)
        self.n_read = len(rows)

    def _is_seasonal(self, rows: np.ndarray) -> bool:
        """Test whether the autocorrelation at one period differs from zero, with Bartlett's standard error."""
        count = len(rows)
        mean = self.total / count
        # The products at lag k lack the first k rows on one side, and the last k on the other.
        ends = rows[: self.period] + rows[: -self.period - 1 : -1] - 2 * rows[0]
        sums = 2 * self.total - np.concatenate([[0.0], ends.cumsum()])
        covariances = self.lag_products - mean * sums + (count - np.arange(self.period + 1)) * mean**2
        correlations = covariances[1:] / covariances[0]
        shorter = correlations[:-1]
        return bool(abs(correlations[-1]) > CRITICAL_VALUE * np.sqrt((1 + 2 * shorter @ shorter) / count))
