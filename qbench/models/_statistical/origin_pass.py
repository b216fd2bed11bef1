"""One pass of a statistical model over the origins of one target: which fit holds at each, and what it forecasts."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from qbench.errors import MissingLibrary
from qbench.models._statistical.filters import Filter
from qbench.models._statistical.stored_fit import Fit, count_constant, units_of, was_constant

if TYPE_CHECKING:
    from qbench.models._statistical.statsforecast_model import StatisticalModel

# A series that was constant in training is fitted anew at each of this many origins after it changes. From then on it
# is fitted only when the rows since the change have doubled, so that the time stays in proportion to the rows.
ORIGINS_WITH_OWN_FITS = 128

# The fit that holds at an origin, and its forecast. That is None if the fit has no parameters, or the library fails.
Outcome = tuple[Fit, np.ndarray | None]


class OriginPass:
    """Forecasts `steps` ahead from later and later origins. A forecast is made from the rows before its origin alone.

    The `stored` fit is used wherever it can be. Where it cannot, or there is none, the model is fitted again.
    """

    def __init__(self, model: "StatisticalModel", stored: Fit | None, steps: int) -> None:
        self.model = model
        self.stored = stored
        self.steps = steps
        self._rows_read = np.empty(0)
        self._later_fits: dict[int, Fit] = {}  # by the number of rows before them
        self._running: tuple[Fit, Filter] | None = None

    def leads_to(self, stored: Fit | None, steps: int, history: np.ndarray) -> bool:
        """Tell whether this pass can go on to the end of a history, because that begins with the rows read so far."""
        is_same_task = stored is self.stored and steps == self.steps
        return is_same_task and np.array_equal(self._rows_read, history[: len(self._rows_read)])

    def forecast(self, rows: np.ndarray, lengths: list[int]) -> list[Outcome]:
        """Forecast after each of these numbers of rows. They must not fall, and the last is all of them."""
        outcomes: list[Outcome] = []
        for fit, origins in groupby(self._fits_at(rows, lengths), key=lambda pair: pair[0]):
            units = units_of(fit)
            converted = units.apply(rows)
            for _, length in origins:
                values = self._run(fit, converted[:length])
                outcomes.append((fit, None if values is None else units.invert(values)))
        self._rows_read = np.array(rows)
        return outcomes

    def _fits_at(self, rows: np.ndarray, lengths: list[int]) -> Iterator[tuple[Fit, int]]:
        """Yield each length with the fit that holds after that many rows."""
        stored = self.stored
        not_positive = np.flatnonzero(rows <= 0)
        n_constant = len(rows)  # how far the rows go on as they were, if they were constant
        if stored is not None and was_constant(stored):
            n_constant = stored["start"] + count_constant(rows[stored["start"] :])
        for length in lengths:
            if stored is None or length < stored["stop"]:
                fit = self._fit_after(rows, length)
            elif length > n_constant:
                fit = self._fit_after(rows, n_constant + _rows_at_last_fit(length - n_constant))
            else:
                fit = stored
            if fit["parameters"] and self.model.needs_positive(fit["parameters"]):
                later = not_positive[np.searchsorted(not_positive, fit["stop"]) :]
                if len(later) and later[0] < length:
                    fit = self._fit_after(rows, int(later[0]) + 1)
            yield fit, length

    def _fit_after(self, rows: np.ndarray, length: int) -> Fit:
        if length not in self._later_fits:
            self._later_fits[length] = self.model._estimate(rows[:length])
        return self._later_fits[length]

    def _run(self, fit: Fit, history: np.ndarray) -> np.ndarray | None:
        """Forecast from a history in the fit's units."""
        if fit["parameters"] is None:
            return None
        try:
            if self._running is None or self._running[0] is not fit:
                self._running = fit, self.model._filter(fit["parameters"], fit["season"], self.steps)
            values = self._running[1](self.model.rows_to_run(fit, history))
        except MissingLibrary:  # which is no failure of this series
            raise
        except Exception:  # the library raises plain Exceptions too
            self._running = None
            return None
        return values if np.isfinite(values).all() else None


def _rows_at_last_fit(since_change: int) -> int:
    """Return how many rows had come since a constant series changed, when it was last fitted."""
    return since_change if since_change <= ORIGINS_WITH_OWN_FITS else 2 ** (since_change.bit_length() - 1)
