"""Theta's forecasts at each origin of a series, in time that does not grow with the rows before the origin.

The equations are those of Fiorucci et al. 2016, which statsforecast follows. A forecast combines an exponentially
smoothed level with the least squares line through the seasonally adjusted rows. Each origin has a season of its own,
which changes every adjusted row. The line is therefore found from sums that are kept for each phase of the season.
"""

import math
from typing import Any, TypeVar

import numpy as np

from qbench.models._statistical.running_season import RunningSeason, Season

DYNAMIC_FORMS = ("DSTM", "DOTM")  # these fit the line again after every row, and after every step of a forecast
NEGLIGIBLE_WEIGHT = 1e-30

Values = TypeVar("Values", float, np.ndarray)


def line_through(count: Values, total: Values, timed_total: Values) -> tuple[Values, Values]:
    """Return the intercept and slope of `count` values, from their sum and the sum of each times its number from 1."""
    slope = 6 * (2 * timed_total - (count + 1) * total) / (count * (count**2 - 1))
    return total / count - (count + 1) * slope / 2, slope


def next_value(level: Values, intercept: Values, slope: Values, count: Values, alpha: float, theta: float) -> Values:
    """Forecast one step, from the level and the line after `count` rows."""
    decay = (1 - alpha) ** count
    return level + (1 - 1 / theta) * (intercept * decay + slope * (1 - (1 - alpha) * decay) / alpha)


class ThetaFilter:
    """The `Filter` of a fitted Theta model."""

    def __init__(self, parameters: dict[str, Any], steps: int) -> None:
        self.steps = steps
        self.period = parameters["m"]
        self.is_dynamic = parameters["modeltype"] in DYNAMIC_FORMS
        self.first_level = parameters["par"]["initial_smoothed"]
        self.alpha = parameters["par"]["alpha"]
        self.theta = parameters["par"]["theta"]
        memory = math.ceil(math.log(NEGLIGIBLE_WEIGHT) / math.log(1 - self.alpha))
        self.level_weights = self.alpha * (1 - self.alpha) ** np.arange(memory)[::-1]
        self.seasons = RunningSeason(self.period)
        self.n_read = 0
        # For each phase: the number of rows, and the sums of their numbers, their values, and the products of both.
        self.counts, self.times, self.totals, self.timed_totals = (np.zeros(self.period) for _ in range(4))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Take out the season of these rows, forecast, and put the season back."""
        self._read_new(rows)
        season = self.seasons.season_of(rows)
        count = len(rows)
        level = self._level(rows, season)
        total = float(((self.totals - self.counts * season.terms) / season.factors).sum())
        timed_total = float(((self.timed_totals - self.times * season.terms) / season.factors).sum())
        intercept, slope = line_through(count, total, timed_total)
        forecasts = np.empty(self.steps)
        for step in range(self.steps):
            value = forecasts[step] = next_value(level, intercept, slope, count, self.alpha, self.theta)
            level += self.alpha * (value - level)
            count += 1
            if self.is_dynamic:
                total += value
                timed_total += count * value
                intercept, slope = line_through(count, total, timed_total)
        return season.restore(forecasts, len(rows))

    def _read_new(self, rows: np.ndarray) -> None:
        new = rows[self.n_read :]
        phases = np.arange(self.n_read, len(rows)) % self.period
        times = np.arange(self.n_read, len(rows)) + 1.0
        np.add.at(self.counts, phases, 1.0)
        np.add.at(self.times, phases, times)
        np.add.at(self.totals, phases, new)
        np.add.at(self.timed_totals, phases, times * new)
        self.n_read = len(rows)

    def _level(self, rows: np.ndarray, season: Season) -> float:
        """Smooth the adjusted rows. The library's `alpha` is at least 0.1, so a few hundred have any weight."""
        latest = rows[-len(self.level_weights) :]
        smoothed = self.level_weights[-len(latest) :] @ season.remove(latest, len(rows) - len(latest))
        return float(smoothed + (1 - self.alpha) ** len(rows) * self.first_level)
